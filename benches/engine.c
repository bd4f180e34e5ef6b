/* The calls for engines, each as a ratio of speeds to the plain call that it stands beside, from C.
 *
 *     cc -O2 benches/engine.c $(pkg-config --cflags --libs srfc) -o engine && ./engine
 *
 * The pieces are 4 KiB pages in a shuffled order. The two calls take turns, and each counts with its best CPU time.
 */
#define _DEFAULT_SOURCE
#include <srfc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/uio.h>
#include <time.h>

enum { PAGE = 4096, MOST_SHARDS = 21, LOST = 3 };

static const uint32_t lost[LOST] = {1, 6, 8};
static srfc_codec *codec;
static size_t n, len, shard_len;
static uint8_t *message, *shards[MOST_SHARDS], *rebuilt[LOST];
static const uint8_t *whole[MOST_SHARDS], *left[MOST_SHARDS];
static struct iovec *pieces;

static srfc_status encode(void) { return srfc_encode(codec, message, len, shards, n, shard_len); }
static srfc_status encodev(void) { return srfc_encodev(codec, pieces, len / PAGE, shards, n, shard_len); }
static srfc_status decode(void) { return srfc_decode(codec, whole, n, shard_len, message, len); }
static srfc_status decodev(void) { return srfc_decodev(codec, whole, n, shard_len, pieces, len / PAGE); }
static srfc_status scrub(void) { return srfc_scrub(codec, whole, n, shard_len, NULL); }

static srfc_status repair_each(void) {
  srfc_status status = SRFC_OK;
  for (int i = 0; i < LOST && !status; i++) status = srfc_repair(codec, lost[i], left, n, shard_len, SRFC_ALLOW_WIDE_REPAIR, rebuilt[i]);
  return status;
}

static srfc_status repair_many(void) { return srfc_repair_many(codec, lost, LOST, left, n, shard_len, SRFC_ALLOW_WIDE_REPAIR, rebuilt); }

static void must(int holds) {
  if (holds) return;
  fprintf(stderr, "failed: %s\n", srfc_last_error());
  exit(1);
}

static double seconds(srfc_status (*call)(void)) {
  struct timespec start, end;
  must(call() == SRFC_OK);
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &start);
  for (size_t done = 0; done < 4 << 20; done += len) must(call() == SRFC_OK);
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &end);
  return (double)(end.tv_sec - start.tv_sec) + (double)(end.tv_nsec - start.tv_nsec) / 1e9;
}

static double ratio(srfc_status (*call)(void), srfc_status (*plain)(void)) {
  double best = 1e9, best_plain = 1e9;
  for (int turn = 0; turn < (len > 4 << 20 ? 25 : 100); turn++) {
    const double time = seconds(call), time_plain = seconds(plain);
    if (time < best) best = time;
    if (time_plain < best_plain) best_plain = time_plain;
  }
  return best_plain / best;
}

static uint8_t *filled(size_t size) {
  void *memory = aligned_alloc(PAGE, (size + PAGE - 1) / PAGE * PAGE);
  must(memory != NULL);
  return memset(memory, 0x5a, size);
}

static void measure(const char *name) {
  shard_len = srfc_shard_len(codec, len);
  message = filled(len);
  pieces = (struct iovec *)filled(len / PAGE * sizeof *pieces);
  for (size_t i = 0; i < len / PAGE; i++) {
    const size_t other = (size_t)rand() % (i + 1);
    pieces[i] = pieces[other];
    pieces[other] = (struct iovec){message + i * PAGE, PAGE};
  }
  for (size_t i = 0; i < n; i++) whole[i] = left[i] = shards[i] = filled(shard_len);
  for (int i = 0; i < LOST; i++) left[lost[i]] = NULL, rebuilt[i] = filled(shard_len);

  printf("| `%s` | %zu KiB | %.2f", name, len >> 10, ratio(encodev, encode));
  printf(" | %.2f", ratio(decodev, decode));
  printf(" | %.2f", ratio(scrub, encode));
  printf(" | %.2f |\n", ratio(repair_many, repair_each));

  for (size_t i = 0; i < n; i++) free(shards[i]);
  for (int i = 0; i < LOST; i++) free(rebuilt[i]);
  free(pieces);
  free(message);
}

int main(void) {
  const char *names[] = {SRFC_PROFILE_DEFAULT, SRFC_PROFILE_COMPACT, SRFC_PROFILE_DISKS};
  puts("| Profile | Message | encodev / encode | decodev / decode | scrub / encode | repair_many / 3 repairs |");
  for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
    srfc_params params;
    must(!srfc_profile(names[i], &params, sizeof params) && !srfc_codec_new(&params, &codec));
    n = params.total_shards;
    for (len = 64 << 10; len <= 16 << 20; len *= 16) measure(names[i]);
    srfc_codec_free(codec);
  }
  return 0;
}
