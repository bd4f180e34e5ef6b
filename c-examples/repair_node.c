/* A storage node rebuilds its lost shard. It fetches only that shard's helpers, and learns nothing.
 *
 *     cc repair_node.c $(pkg-config --cflags --libs srfc) -o repair_node
 */
#include <srfc.h>
#include <stdio.h>
#include <string.h>

enum { SHARDS = 20, LOCALITY = 3, SHARD_LEN = 960, MESSAGE_LEN = 6 * SHARD_LEN };

/* The other nodes' disks. */
static uint8_t cluster[SHARDS][SHARD_LEN];

static void fetch(uint32_t node, uint8_t *into) {
  printf("fetching shard %u\n", (unsigned)node);
  memcpy(into, cluster[node], SHARD_LEN);
}

static srfc_status rebuild(const srfc_codec *codec, uint32_t lost, const uint32_t *up, size_t up_count, uint8_t *out) {
  uint32_t helpers[LOCALITY], leaked;
  size_t count = LOCALITY;
  srfc_status status = srfc_repair_helpers(codec, lost, up, up_count, 0, helpers, &count);
  if (status != SRFC_OK) return status; /* SRFC_ERR_WIDE_REPAIR_NEEDED: leave it to a trusted machine */

  uint8_t fetched[LOCALITY][SHARD_LEN];
  const uint8_t *shards[SHARDS] = {0};
  for (size_t i = 0; i < count; i++) {
    fetch(helpers[i], fetched[i]);
    shards[helpers[i]] = fetched[i];
  }
  if (srfc_exposure(codec, helpers, count, &leaked) == SRFC_OK)
    printf("this node has learnt %u shards' worth of the message\n", (unsigned)leaked);
  return srfc_repair(codec, lost, shards, SHARDS, SHARD_LEN, 0, out);
}

int main(void) {
  static const uint8_t message[MESSAGE_LEN] = "the only copy";
  const uint32_t lost = 7;
  uint8_t *disks[SHARDS], rebuilt[SHARD_LEN];
  uint32_t up[SHARDS];
  size_t up_count = 0;
  for (uint32_t node = 0; node < SHARDS; node++) {
    disks[node] = cluster[node];
    if (node != lost) up[up_count++] = node;
  }

  srfc_params params;
  srfc_codec *codec = NULL;
  int failed = srfc_profile(SRFC_PROFILE_DEFAULT, &params, sizeof params) || srfc_codec_new(&params, &codec) ||
               srfc_encode(codec, message, MESSAGE_LEN, disks, SHARDS, SHARD_LEN) ||
               rebuild(codec, lost, up, up_count, rebuilt);
  if (failed) fprintf(stderr, "%s\n", srfc_last_error());
  srfc_codec_free(codec);
  return failed || memcmp(rebuilt, cluster[lost], SHARD_LEN) != 0;
}
