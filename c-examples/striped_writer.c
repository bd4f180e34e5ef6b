/* Writes a file of any size to 21 "disks" a stripe at a time. Then one disk dies, and a prepared plan reads
 * the file back without planning or allocating for each stripe.
 *
 *     cc striped_writer.c $(pkg-config --cflags --libs srfc) -o striped_writer
 *     ./striped_writer < big > copy && cmp big copy
 */
#include <srfc.h>
#include <stdio.h>
#include <stdlib.h>

enum { DISKS = 21, ROWS_PER_STRIPE = 32, DEAD = 4 };

static void need(int ok, const char *what) {
  if (!ok) {
    fprintf(stderr, "%s failed. %s\n", what, srfc_last_error());
    exit(1);
  }
}

int main(void) {
  srfc_params params;
  srfc_codec *codec = NULL;
  need(!srfc_profile(SRFC_PROFILE_DISKS, &params, sizeof params) && !srfc_codec_new(&params, &codec), "set-up");

  /* Stripes of whole rows leave no padding: the shard files are those of one long encode. */
  const size_t stripe_len = ROWS_PER_STRIPE * srfc_row_len(codec);
  uint8_t *stripe = malloc(stripe_len), *shards[DISKS];
  FILE *disks[DISKS];
  need(stripe != NULL, "malloc");
  for (int i = 0; i < DISKS; i++) {
    shards[i] = malloc(srfc_shard_len(codec, stripe_len));
    disks[i] = tmpfile();
    need(shards[i] && disks[i], "opening a disk");
  }

  size_t total = 0, len;
  while ((len = fread(stripe, 1, stripe_len, stdin)) > 0) {
    size_t shard_len = srfc_shard_len(codec, len);
    need(!srfc_encode(codec, stripe, len, shards, DISKS, shard_len), "encode");
    for (int i = 0; i < DISKS; i++) need(fwrite(shards[i], 1, shard_len, disks[i]) == shard_len, "a write");
    total += len; /* Keep the length with your metadata. */
  }
  need(!ferror(stdin), "reading the input");

  uint32_t up[DISKS], helpers[DISKS];
  size_t up_count = 0, helper_count = DISKS;
  for (uint32_t i = 0; i < DISKS; i++) {
    need(fseek(disks[i], 0, SEEK_SET) == 0, "a flush");
    if (i != DEAD) up[up_count++] = i;
  }
  srfc_plan *plan = NULL;
  need(!srfc_prepare_decode(codec, up, up_count, &plan) && !srfc_plan_helpers(plan, helpers, &helper_count), "planning");

  for (; total > 0; total -= len) {
    len = total < stripe_len ? total : stripe_len;
    size_t shard_len = srfc_shard_len(codec, len);
    const uint8_t *fetched[DISKS] = {0};
    for (size_t i = 0; i < helper_count; i++) {
      need(fread(shards[helpers[i]], 1, shard_len, disks[helpers[i]]) == shard_len, "a read");
      fetched[helpers[i]] = shards[helpers[i]];
    }
    need(!srfc_plan_run(plan, fetched, DISKS, shard_len, stripe, len), "decode");
    need(fwrite(stripe, 1, len, stdout) == len, "writing the output");
  }

  for (int i = 0; i < DISKS; i++) {
    fclose(disks[i]);
    free(shards[i]);
  }
  free(stripe);
  srfc_plan_free(plan);
  srfc_codec_free(codec);
  return fflush(stdout) != 0;
}
