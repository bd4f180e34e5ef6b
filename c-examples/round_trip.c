/* Encodes a message, loses six shards, and decodes it.
 *
 *     cc round_trip.c $(pkg-config --cflags --libs srfc) -o round_trip
 */
#include <srfc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SHARDS 20

static void check(srfc_status status) {
  if (status != SRFC_OK) {
    fprintf(stderr, "%s: %s\n", srfc_strerror(status), srfc_last_error());
    exit(1);
  }
}

int main(void) {
  const uint8_t message[] = "the only copy";
  srfc_params params;
  srfc_codec *codec;
  check(srfc_profile(SRFC_PROFILE_DEFAULT, &params, sizeof params));
  check(srfc_codec_new(&params, &codec));

  size_t shard_len = srfc_shard_len(codec, sizeof message);
  uint8_t *memory = malloc(SHARDS * shard_len), *shards[SHARDS];
  if (!memory) return 1;
  for (int i = 0; i < SHARDS; i++) shards[i] = memory + i * shard_len;
  check(srfc_encode(codec, message, sizeof message, shards, SHARDS, shard_len));

  /* NULL stands for a shard that is lost. */
  const uint8_t *left[SHARDS] = {0};
  for (int i = 6; i < SHARDS; i++) left[i] = shards[i];
  uint8_t decoded[sizeof message];
  check(srfc_decode(codec, left, SHARDS, shard_len, decoded, sizeof decoded));
  printf("srfc %s on %s decoded \"%s\"\n", srfc_version(), srfc_backend(codec), (const char *)decoded);

  free(memory);
  srfc_codec_free(codec);
  return memcmp(decoded, message, sizeof message) != 0;
}
