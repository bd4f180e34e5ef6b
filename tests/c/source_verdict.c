/* Under valgrind, with a source's bytes marked undefined, the check of them branches on its verdicts alone. Each
 * branch or address that depends on them counts as one error, so a walk over single bytes would give thousands. */
#include "support.h"

#include <valgrind/memcheck.h>

enum { VERDICTS = 4 };

static int draw(void *context, uint8_t *out, size_t len) {
  ++*(unsigned *)context;
  for (size_t i = 0; i < len; i++) out[i] = (uint8_t)(random() >> 8);
  VALGRIND_MAKE_MEM_UNDEFINED(out, len);
  return 0;
}

int main(void) {
  CHECK(RUNNING_ON_VALGRIND);
  srfc_params params = profile(SRFC_PROFILE_DEFAULT);
  srfc_codec *codec;
  OK(srfc_codec_new(&params, &codec));
  stripe s = stripe_new(codec, 2000000);
  unsigned draws = 0;
  OK(srfc_encode_with_source(codec, s.message, s.len, draw, &draws, s.shards, N, s.shard_len));
  unsigned errors = VALGRIND_COUNT_ERRORS;
  printf("%u branches in %u draws\n", errors, draws);
  CHECK(errors >= draws && errors <= 2 * VERDICTS * draws);
  stripe_free(&s);
  srfc_codec_free(codec);
  return 0;
}
