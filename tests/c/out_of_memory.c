/* With the address space limited, a call that needs more gives a status, and works again later. */
#include "support.h"

#include <malloc.h>
#include <sys/resource.h>

static void limit_address_space(rlim_t bytes) {
  struct rlimit limit;
  CHECK(!getrlimit(RLIMIT_AS, &limit));
  limit.rlim_cur = bytes < limit.rlim_max ? bytes : limit.rlim_max;
  CHECK(!setrlimit(RLIMIT_AS, &limit));
}

static rlim_t address_space_in_use(void) {
  unsigned long pages;
  FILE *file = fopen("/proc/self/statm", "r");
  CHECK(file && fscanf(file, "%lu", &pages) == 1 && !fclose(file));
  return pages * whole_pages(1);
}

static void scratch_memory(void) {
  srfc_params params = profile(SRFC_PROFILE_WIDE);
  params.message_shards = 20;
  params.spied_nodes = 200;
  params.precode = SRFC_PRECODE_FULL; /* Its pads go through scratch memory. */
  params.total_shards = 400;
  srfc_codec *codec;
  OK(srfc_codec_new(&params, &codec));
  /* Short enough to take the plan of one byte, whatever the size of the cache. */
  size_t len = srfc_row_len(codec) / 8, shard_len = srfc_shard_len(codec, len);
  uint8_t *message = guarded(len), *shards[400];
  for (int i = 0; i < 400; i++) shards[i] = guarded(shard_len);
  OK(srfc_encode(codec, message, 1, shards, 400, srfc_shard_len(codec, 1))); /* The plan is made now. */

  limit_address_space(0);
  FAILS(OUT_OF_MEMORY, srfc_encode(codec, message, len, shards, 400, shard_len));
  limit_address_space(RLIM_INFINITY);
  OK(srfc_encode(codec, message, len, shards, 400, shard_len));
  srfc_codec_free(codec);
}

/* One byte in the largest code: memory runs out in the graph, then in the plan, then in its tables. */
static void largest_code(void) {
  enum { SHARDS = 65536, SHARD_LEN = 255 };
  static uint8_t *shards[SHARDS];
  static const uint8_t *last[SHARDS];
  uint8_t *memory = guarded((size_t)SHARDS * SHARD_LEN), message = 42, decoded = 0;
  for (size_t i = 0; i < SHARDS; i++) last[i] = shards[i] = memory + i * SHARD_LEN;
  for (size_t i = 0; i < 300; i++) last[i] = NULL;
  srfc_params params = profile(SRFC_PROFILE_DISKS);
  params.message_shards = 253;
  params.total_shards = SHARDS;
  params.locality = 255;

  const rlim_t megabyte = 1 << 20, start = address_space_in_use();
  srfc_codec *codec;
  srfc_status status;
  rlim_t room = 2;
  do {
    room += room / 2;
    limit_address_space(start + room * megabyte);
    status = srfc_codec_new(&params, &codec);
  } while (status == SRFC_ERR_OUT_OF_MEMORY && room < 100);
  CHECK(status == SRFC_OK && room > 3);

  int refusals = -1;
  do {
    refusals++;
    limit_address_space(start + room * megabyte);
    status = srfc_encode(codec, &message, 1, shards, SHARDS, SHARD_LEN);
    room += room / 2;
  } while (status == SRFC_ERR_OUT_OF_MEMORY && room < 3000);
  CHECK(status == SRFC_OK && refusals > 0);
  OK(srfc_decode(codec, last, SHARDS, SHARD_LEN, &decoded, 1));
  CHECK(decoded == message);
  limit_address_space(RLIM_INFINITY);
  srfc_codec_free(codec);
}

/* After a message of 64 MiB, a vector code needs less than 1 MiB more for one of 96 MiB. Both are long enough that even
 * a repair streams, whatever the size of the cache, so they take the same plans. */
static void vector_scratch_does_not_grow(const char *name) {
  srfc_vector *code;
  OK(srfc_vector_named(name, &code));
  const size_t len = 96 << 20, shard_len = srfc_vector_shard_len(code, len);
  stripe s = {len, shard_len, guarded(len), guarded(len), guarded(shard_len), {0}, {0}};
  for (int i = 0; i < N; i++) s.view[i] = s.shards[i] = guarded(shard_len);
  s.view[3] = NULL;
  for (size_t part = 64 << 20; part <= len; part += 32 << 20) {
    const size_t part_shard_len = srfc_vector_shard_len(code, part);
    OK(srfc_vector_encode(code, s.message, part, s.shards, N, part_shard_len));
    OK(srfc_vector_decode(code, s.view, N, part_shard_len, s.decoded, part));
    OK(srfc_vector_repair(code, 3, s.view, N, part_shard_len, 0, s.rebuilt));
    limit_address_space(address_space_in_use() + (1 << 20));
  }
  limit_address_space(RLIM_INFINITY);
  CHECK(!memcmp(s.decoded, s.message, len) && !memcmp(s.rebuilt, s.shards[3], shard_len));
  stripe_free(&s);
  srfc_vector_free(code);
}

int main(void) {
  /* So that what is freed goes back to the system, and cannot hide a later need. */
  CHECK(mallopt(M_MMAP_THRESHOLD, 128 << 10) && mallopt(M_TRIM_THRESHOLD, 128 << 10));
  scratch_memory();
  vector_scratch_does_not_grow(SRFC_VECTOR_LAYERED);
  vector_scratch_does_not_grow(SRFC_VECTOR_MSR);
  largest_code();
  return 0;
}
