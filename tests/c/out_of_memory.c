/* With the address space used up, a call that needs scratch memory gives a status, and works again later. */
#include "support.h"

#include <sys/resource.h>

int main(void) {
  srfc_params params = profile(SRFC_PROFILE_WIDE);
  params.message_shards = 240;
  params.total_shards = 400;
  srfc_codec *codec;
  OK(srfc_codec_new(&params, &codec));
  size_t len = srfc_row_len(codec) - 1, shard_len = srfc_shard_len(codec, len);
  uint8_t *message = guarded(len), *shards[400];
  for (int i = 0; i < 400; i++) shards[i] = guarded(shard_len);
  OK(srfc_encode(codec, message, 1, shards, 400, srfc_shard_len(codec, 1))); /* The plan is made now. */

  struct rlimit usual, none;
  CHECK(!getrlimit(RLIMIT_AS, &usual));
  none = usual;
  none.rlim_cur = 0;
  CHECK(!setrlimit(RLIMIT_AS, &none));
  FAILS(OUT_OF_MEMORY, srfc_encode(codec, message, len, shards, 400, shard_len));
  CHECK(!setrlimit(RLIMIT_AS, &usual));
  OK(srfc_encode(codec, message, len, shards, 400, shard_len));
  srfc_codec_free(codec);
  return 0;
}
