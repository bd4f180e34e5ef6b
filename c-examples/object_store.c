/* A small object store. It cuts an object into stripes, and spreads each stripe's shards over five or more folders.
 * Any one folder may be lost, and none can learn anything. Always name the folders in the same order.
 *
 *     cc object_store.c $(pkg-config --cflags --libs srfc) -o object_store
 *     ./object_store put photo a b c d e < photo.jpg
 *     ./object_store get photo a b c d e > copy.jpg
 *     ./object_store scrub photo a b c d e      # exits with 1 if a shard is missing or wrong
 *     ./object_store repair photo a b c d e
 *
 * Shard i of every stripe goes to the file NAME.i in one folder, and each folder has the parameters and the length
 * in NAME.meta. The shards are raw, so `get` trusts the disks, and only a scrub notices rot.
 */
#define _DEFAULT_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <srfc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

/* With the default profile, 64 rows give each shard exactly 15 sectors of 4 KiB. */
enum { SHARDS = 20, ROWS_IN_STRIPE = 64, META = SHARDS };

static const char *name;
static char **folders;
static uint32_t folder_count;

static srfc_codec *codec;
static size_t object_len, stripe_len;
static uint8_t *stripe, *buffers[SHARDS];

static void die(const char *what, const char *why) {
  fprintf(stderr, "object_store: %s: %s\n", what, why);
  exit(2);
}

static void check(srfc_status status) {
  if (status != SRFC_OK) die(name, srfc_last_error());
}

static const char *path_of(uint32_t folder, uint32_t shard) {
  static char path[4096];
  int len = shard == META ? snprintf(path, sizeof path, "%s/%s.meta", folders[folder], name)
                          : snprintf(path, sizeof path, "%s/%s.%u", folders[folder], name, (unsigned)shard);
  if (len >= (int)sizeof path) die(name, "the path is too long");
  return path;
}

static ssize_t read_at(const char *path, void *bytes, size_t len, size_t offset) {
  int file = open(path, O_RDONLY);
  ssize_t got = file < 0 ? -1 : pread(file, bytes, len, (off_t)offset);
  if (file >= 0) close(file);
  return got;
}

static void write_at(const char *path, const void *bytes, size_t len, size_t offset) {
  int file = open(path, O_WRONLY | O_CREAT | O_DSYNC, 0600);
  if (file < 0 || pwrite(file, bytes, len, (off_t)offset) != (ssize_t)len || close(file)) die(path, strerror(errno));
}

/* The stripe that starts at this byte of the object: its length, and where its shards lie in their files. */
static size_t len_at(size_t start) { return object_len - start < stripe_len ? object_len - start : stripe_len; }
static size_t offset_at(size_t start) { return start / stripe_len * srfc_shard_len(codec, stripe_len); }

/* Gives NULL, which is how srfc is told that a shard is missing, unless all of it is there. */
static const uint8_t *fetch(uint32_t shard, size_t start) {
  size_t len = srfc_shard_len(codec, len_at(start));
  ssize_t got = read_at(path_of(shard % folder_count, shard), buffers[shard], len, offset_at(start));
  return got == (ssize_t)len ? buffers[shard] : NULL;
}

static void store(uint32_t shard, size_t start) {
  write_at(path_of(shard % folder_count, shard), buffers[shard], srfc_shard_len(codec, len_at(start)), offset_at(start));
}

static void use_params(const char *text) {
  srfc_params params;
  check(srfc_params_parse(text, &params, sizeof params));
  check(srfc_codec_new(&params, &codec));
  if (params.total_shards != SHARDS) die(name, "it does not have 20 shards");
  if (folder_count * srfc_pad_shards(codec) < SHARDS) die(name, "with so few folders, one of them could read it");
  stripe_len = ROWS_IN_STRIPE * srfc_row_len(codec);
  if (!(stripe = malloc(stripe_len))) die(name, "out of memory");
  for (int i = 0; i < SHARDS; i++)
    if (!(buffers[i] = malloc(srfc_shard_len(codec, stripe_len)))) die(name, "out of memory");
}

static void store_meta(void) {
  srfc_params params;
  char text[256], meta[300];
  size_t size = sizeof text;
  check(srfc_codec_params(codec, &params, sizeof params));
  check(srfc_params_format(&params, text, &size));
  int len = snprintf(meta, sizeof meta, "%zu %s\n", object_len, text);
  for (uint32_t folder = 0; folder < folder_count; folder++) write_at(path_of(folder, META), meta, (size_t)len, 0);
}

/* Reads NAME.meta in every folder, and notes how many seconds each took. */
static void load_meta(double *delays) {
  for (uint32_t folder = 0; folder < folder_count; folder++) {
    char meta[300] = "", text[256];
    struct timespec asked, answered;
    clock_gettime(CLOCK_MONOTONIC, &asked);
    int found = read_at(path_of(folder, META), meta, sizeof meta - 1, 0) > 0;
    clock_gettime(CLOCK_MONOTONIC, &answered);
    delays[folder] = found ? (double)(answered.tv_sec - asked.tv_sec) + (double)(answered.tv_nsec - asked.tv_nsec) / 1e9 : 1e9;
    if (!codec && sscanf(meta, "%zu %255s", &object_len, text) == 2) use_params(text);
  }
  if (!codec) die(name, "no folder has such an object");
}

static int put(void) {
  for (uint32_t folder = 0; folder < folder_count; folder++)
    if (!access(path_of(folder, META), F_OK)) die(name, "there is such an object already");
  use_params(SRFC_PROFILE_DEFAULT);
  for (size_t len; (len = fread(stripe, 1, stripe_len, stdin)) > 0;) {
    const size_t start = object_len;
    object_len += len;
    check(srfc_encode(codec, stripe, len, buffers, SHARDS, srfc_shard_len(codec, len)));
    for (uint32_t shard = 0; shard < SHARDS; shard++) store(shard, start);
  }
  if (ferror(stdin)) die("the input", strerror(errno));
  store_meta();
  return 0;
}

/* Fetches the fastest shards that decode. If one fails, it is struck off, and srfc names another. */
static void fetch_fastest(const uint32_t *fastest_first, size_t start, const uint8_t **shards) {
  uint32_t candidates[SHARDS], helpers[SHARDS];
  int failed[SHARDS] = {0};
  for (int complete = 0; !complete;) {
    size_t count = 0, helper_count = SHARDS;
    for (int i = 0; i < SHARDS; i++)
      if (!failed[fastest_first[i]]) candidates[count++] = fastest_first[i];
    check(srfc_preferred_helpers(codec, candidates, count, helpers, &helper_count));
    complete = 1;
    for (size_t i = 0; i < helper_count; i++) {
      const uint32_t shard = helpers[i];
      if (!shards[shard] && !(shards[shard] = fetch(shard, start))) failed[shard] = 1, complete = 0;
    }
  }
}

static int get(const double *delays) {
  uint32_t order[SHARDS];
  for (uint32_t shard = 0, at; shard < SHARDS; order[at] = shard++)
    for (at = shard; at > 0 && delays[order[at - 1] % folder_count] > delays[shard % folder_count]; at--) order[at] = order[at - 1];
  for (size_t start = 0; start < object_len; start += stripe_len) {
    const uint8_t *shards[SHARDS] = {0};
    const size_t len = len_at(start);
    fetch_fastest(order, start, shards);
    check(srfc_decode(codec, shards, SHARDS, srfc_shard_len(codec, len), stripe, len));
    if (fwrite(stripe, 1, len, stdout) != len || fflush(stdout)) die("the output", strerror(errno));
  }
  return 0;
}

/* Lists the shards of a stripe that are missing or wrong, and with `mend` writes them anew. Returns how many. */
static size_t scrub_stripe(size_t start, int mend) {
  const size_t shard_len = srfc_shard_len(codec, len_at(start));
  const uint8_t *shards[SHARDS];
  uint8_t *outs[SHARDS];
  uint32_t states[SHARDS], bad[SHARDS];
  size_t count = 0;
  for (uint32_t shard = 0; shard < SHARDS; shard++) shards[shard] = fetch(shard, start);
  const srfc_status status = srfc_scrub(codec, shards, SHARDS, shard_len, states);
  if (status != SRFC_ERR_DAMAGED) check(status);
  for (uint32_t shard = 0; shard < SHARDS; shard++) {
    if (states[shard] == SRFC_SHARD_UNCHECKED && status != SRFC_OK) die(name, "shards disagree, and it cannot be told which is wrong");
    if (shards[shard] && states[shard] != SRFC_SHARD_ALTERED) continue;
    printf("stripe %zu: shard %u is %s\n", start / stripe_len, (unsigned)shard, shards[shard] ? "wrong" : "missing");
    outs[count] = buffers[shard];
    bad[count++] = shard;
  }
  if (!mend) return count;
  /* This machine has read every shard, so a wide repair shows it nothing new. */
  check(srfc_repair_many(codec, bad, count, shards, SHARDS, shard_len, SRFC_ALLOW_WIDE_REPAIR, outs));
  for (size_t i = 0; i < count; i++) store(bad[i], start);
  return count;
}

static int scrub(int mend) {
  size_t bad = 0;
  for (size_t start = 0; start < object_len; start += stripe_len) bad += scrub_stripe(start, mend);
  if (mend) store_meta();
  return bad && !mend;
}

int main(int argc, char **argv) {
  const char *command = argc > 3 && argc <= 3 + SHARDS ? argv[1] : "";
  const int puts_one = !strcmp(command, "put"), gets_one = !strcmp(command, "get"), mends = !strcmp(command, "repair");
  if (!puts_one && !gets_one && !mends && strcmp(command, "scrub")) die("usage", "put|get|scrub|repair NAME FOLDER...");
  name = argv[2];
  folders = argv + 3;
  folder_count = (uint32_t)argc - 3;

  double delays[SHARDS];
  if (!puts_one) load_meta(delays);
  const int status = puts_one ? put() : gets_one ? get(delays) : scrub(mends);
  srfc_codec_free(codec);
  return status;
}
