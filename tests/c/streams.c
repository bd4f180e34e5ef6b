/* Sealed streams give what the calls on buffers do, in memory that does not grow with the data. */
#include "support.h"

#include <sys/resource.h>

enum { LEN = 700001, ROOM = LEN + 1 };

/* A stream in memory. It gives few bytes at a time, and fails from `broken_at` on. */
typedef struct {
  uint8_t *bytes;
  size_t len, broken_at, position, bytes_read;
  int is_pipe;
} file;

static int read_file(void *stream, uint64_t offset, uint8_t *out, size_t *len) {
  file *f = stream;
  CHECK(*len > 0 && (!f->is_pipe || offset == f->position));
  if (offset >= f->broken_at) return 5;
  size_t left = offset < f->len ? f->len - offset : 0;
  if (*len > 5000) *len = 5000;
  if (*len > left) *len = left;
  if (*len) memcpy(out, f->bytes + offset, *len);
  f->position = offset + *len;
  f->bytes_read += *len;
  return 0;
}

static int write_file(void *stream, const uint8_t *bytes, size_t len) {
  file *f = stream;
  if (f->len + len > f->broken_at) return 28;
  memcpy(f->bytes + f->len, bytes, len);
  f->len += len;
  return 0;
}

static int overstate(void *stream, uint64_t offset, uint8_t *out, size_t *len) {
  (void)stream, (void)offset, (void)out;
  *len += 1;
  return 0;
}

static int zeros(void *context, uint8_t *out, size_t len) {
  (void)context;
  memset(out, 0, len);
  return 0;
}

static file data, out, files[N];
static void *streams[N];
static uint64_t lens[N];

/* Goes back to the start of every stream, and returns how much was read of the shards. */
static size_t rewind_all(int as_pipes) {
  size_t bytes_read = 0;
  for (int i = 0; i < N; i++) {
    bytes_read += files[i].bytes_read;
    files[i].position = files[i].bytes_read = 0;
    files[i].is_pipe = as_pipes;
    lens[i] = files[i].len;
  }
  data.position = out.len = 0;
  return bytes_read;
}

static srfc_status seal(const srfc_codec *codec, srfc_reader reader, srfc_source source) {
  for (int i = 0; i < N; i++) files[i].len = 0;
  rewind_all(0);
  return srfc_seal_stream(codec, reader, &data, write_file, streams, N, source, NULL);
}

static srfc_status open_range(int as_pipes, uint64_t offset, uint64_t len, uint32_t *states) {
  rewind_all(as_pipes);
  return srfc_open_stream(read_file, streams, as_pipes ? NULL : lens, NULL, N, offset, len, write_file, &out, states);
}

static int gave(size_t offset, size_t len) { return out.len == len && !memcmp(out.bytes, data.bytes + offset, len); }

static void test_sealing(const srfc_codec *codec) {
  FAILS(NULL, seal(codec, NULL, NULL));
  FAILS(STREAM, seal(codec, overstate, NULL));
  FAILS(SOURCE_NOT_RANDOM, seal(codec, read_file, zeros));
  FAILS(WRONG_SHARD_COUNT, srfc_seal_stream(codec, read_file, &data, write_file, streams, N - 1, NULL, NULL));
  streams[7] = NULL;
  SAYS(NULL, "shards[7] is NULL", seal(codec, read_file, NULL));
  streams[7] = &files[2];
  SAYS(OVERLAP, "shards[7] overlaps shards[2]", seal(codec, read_file, NULL));
  CHECK(files[2].len == 0);
  streams[7] = &files[7];
  files[7].broken_at = 40000;
  FAILS(STREAM, seal(codec, read_file, NULL));
  CHECK(strstr(srfc_last_error(), "7") && strstr(srfc_last_error(), "returned 28"));
  files[7].broken_at = ROOM;
  data.broken_at = LEN / 2;
  FAILS(STREAM, seal(codec, read_file, NULL));
  CHECK(open_range(0, 0, UINT64_MAX, NULL) != SRFC_OK); /* Unfinished shards never pass for whole ones. */
  data.broken_at = ROOM;

  OK(seal(codec, read_file, NULL));
  const uint8_t *shards[N];
  size_t shard_lens[N];
  for (int i = 0; i < N; i++) {
    shards[i] = files[i].bytes;
    CHECK((shard_lens[i] = files[i].len) == srfc_sealed_len(codec, LEN));
  }
  out.len = ROOM;
  OK(srfc_open(shards, shard_lens, N, out.bytes, &out.len, NULL));
  CHECK(gave(0, LEN));
}

static void test_repairing(void) {
  streams[3] = NULL;
  for (int as_pipes = 0; as_pipes < 2; as_pipes++) {
    rewind_all(as_pipes);
    OK(srfc_sealed_repair_stream(3, read_file, streams, as_pipes ? NULL : lens, N, 0, write_file, &out));
    CHECK(out.len == files[3].len && !memcmp(out.bytes, files[3].bytes, out.len) && rewind_all(0) < 4 * files[3].len);
  }
  FAILS(WIDE_REPAIR_NEEDED, srfc_sealed_repair_stream(3, read_file, streams, lens, 12, 0, write_file, &out));
  FAILS(NULL, srfc_sealed_repair_stream(3, read_file, streams, lens, N, 0, NULL, &out));
  streams[3] = &files[3];
}

static void test_opening(void) {
  uint32_t states[N];
  OK(open_range(0, 400000, 100, NULL));
  CHECK(gave(400000, 100) && rewind_all(0) < 11 * 33000);
  for (int as_pipes = 0; as_pipes < 2; as_pipes++) {
    OK(open_range(as_pipes, LEN, 1, NULL));
    SAYS(RANGE, "700001", open_range(as_pipes, LEN + 1, 1, NULL));
    SAYS(RANGE, "700001", open_range(as_pipes, 3 * LEN, 1, NULL));
    SAYS(RANGE, "700001", open_range(as_pipes, UINT64_MAX, UINT64_MAX, NULL));
  }
  out.broken_at = LEN / 2;
  FAILS(STREAM, open_range(0, 0, UINT64_MAX, NULL));
  out.broken_at = ROOM;
  FAILS(INVALID_ARGUMENT, open_range(1, 0, UINT64_MAX, states));
  rewind_all(0);
  FAILS(NULL, srfc_open_stream(read_file, streams, lens, NULL, N, 0, 1, NULL, NULL, NULL));
  FAILS(STREAM, srfc_open_stream(overstate, streams, lens, NULL, N, 0, 1, write_file, &out, NULL));
  FAILS(TOO_FEW_SHARDS, srfc_open_stream(read_file, streams, lens, NULL, 9, 0, 1, write_file, &out, NULL));

  streams[0] = NULL;
  files[1].bytes[50000] ^= 1;
  files[2].broken_at = 40000;
  memset(files[3].bytes, 0, 512);
  for (int as_pipes = 0; as_pipes < 2; as_pipes++) {
    OK(open_range(as_pipes, 0, UINT64_MAX, NULL));
    CHECK(gave(0, LEN));
    OK(open_range(as_pipes, 400000, LEN, NULL));
    CHECK(gave(400000, LEN - 400000));
    rewind_all(as_pipes);
    OK(as_pipes ? srfc_open_stream(read_file, streams, NULL, NULL, N, 0, 0, NULL, NULL, states) : open_range(0, 0, LEN, states));
    CHECK(states[0] == SRFC_SHARD_FOREIGN && states[1] == SRFC_SHARD_DAMAGED && states[2] == SRFC_SHARD_DAMAGED);
    /* A shard without its header is only recognised if it can be read at any offset. */
    CHECK(states[3] == (as_pipes ? SRFC_SHARD_FOREIGN : SRFC_SHARD_DAMAGED) && states[4] == SRFC_SHARD_GOOD);
  }
  for (int i = 0; i < N; i++) files[i].len = 70000;
  CHECK(open_range(0, 0, UINT64_MAX, NULL) != SRFC_OK && out.len > 0 && gave(0, out.len));
  /* Shards that are cut off never pass for data that ends early. */
  files[2].broken_at = ROOM;
  FAILS(DAMAGED, open_range(1, 3 * LEN, 1, NULL));
}

/* A reader that fails is not mistaken for a foreign shard, or for lost data. */
static void test_failing_readers(void) {
  uint32_t states[N];
  for (int as_pipes = 0; as_pipes < 2; as_pipes++) {
    const uint64_t *known_lens = as_pipes ? NULL : lens;
    for (size_t broken_at = 0; broken_at <= 40000; broken_at += 40000) {
      files[2].broken_at = broken_at;
      rewind_all(as_pipes);
      OK(srfc_open_stream(read_file, streams, known_lens, NULL, N, 0, 0, NULL, NULL, states));
      CHECK(states[2] == SRFC_SHARD_DAMAGED && states[3] == SRFC_SHARD_GOOD);
      for (int i = 2; i < N; i++) files[i].broken_at = broken_at;
      SAYS(STREAM, "shards[2] could not be read (the callback returned 5)", open_range(as_pipes, 0, UINT64_MAX, NULL));
      rewind_all(as_pipes);
      FAILS(STREAM, srfc_open_stream(read_file, streams, known_lens, NULL, N, 0, 0, NULL, NULL, states));
      rewind_all(as_pipes);
      FAILS(STREAM, srfc_sealed_repair_stream(0, read_file, streams, known_lens, N, 0, write_file, &out));
      for (int i = 2; i < N; i++) files[i].broken_at = ROOM;
    }
  }
}

/* Two sets are a muddle, unless the places show that one of them lies in one place alone. */
static void test_places(const srfc_codec *codec) {
  uint32_t places[2 * N];
  uint64_t both_lens[2 * N];
  void *both[2 * N];
  file forged[N];
  uint8_t *shards[N];
  const size_t len = srfc_sealed_len(codec, 5);
  rewind_all(0);
  for (int i = 0; i < N; i++) {
    forged[i] = (file){shards[i] = guarded(len), len, ROOM, 0, 0, 0};
    both[i] = &forged[i], both_lens[i] = len, places[i] = 0;
    both[N + i] = streams[i], both_lens[N + i] = lens[i], places[N + i] = (uint32_t)i % 5;
  }
  OK(srfc_seal(codec, (const uint8_t *)"other", 5, shards, N, len));
  FAILS(MIXED_SPLITS, srfc_open_stream(read_file, both, both_lens, NULL, 2 * N, 0, LEN, write_file, &out, NULL));
  OK(srfc_open_stream(read_file, both, both_lens, places, 2 * N, 0, LEN, write_file, &out, NULL));
  CHECK(gave(0, LEN));
  for (int i = 0; i < N; i++) release(shards[i], len);
}

enum { LONG = 48 << 20 };

static int read_sevens(void *stream, uint64_t offset, uint8_t *into, size_t *len) {
  (void)stream;
  if (*len > LONG - offset) *len = (size_t)(LONG - offset);
  memset(into, 7, *len);
  return 0;
}

static int count_sevens(void *total, const uint8_t *bytes, size_t len) {
  *(size_t *)total += len;
  return bytes[0] != 7 || memcmp(bytes, bytes + 1, len - 1);
}

static int read_stdio(void *stream, uint64_t offset, uint8_t *into, size_t *len) {
  (void)offset;
  *len = fread(into, 1, *len, stream);
  return ferror(stream);
}

static int write_stdio(void *stream, const uint8_t *bytes, size_t len) { return fwrite(bytes, 1, len, stream) != len; }

static long peak_kibibytes(void) {
  struct rusage usage;
  CHECK(!getrusage(RUSAGE_SELF, &usage));
  return usage.ru_maxrss;
}

static void test_memory_is_bounded(const srfc_codec *codec) {
  const long before = peak_kibibytes();
  void *on_disk[N];
  size_t total = 0;
  for (int i = 0; i < N; i++) CHECK((on_disk[i] = tmpfile()));
  OK(srfc_seal_stream(codec, read_sevens, NULL, write_stdio, on_disk, N, NULL, NULL));
  for (int i = 0; i < N; i++) rewind(on_disk[i]);
  OK(srfc_open_stream(read_stdio, on_disk, NULL, NULL, N, 0, UINT64_MAX, count_sevens, &total, NULL));
  CHECK(total == LONG && peak_kibibytes() - before < 8 << 10);
  for (int i = 0; i < N; i++) CHECK(!fclose(on_disk[i]));
}

int main(void) {
  data = (file){guarded(LEN), LEN, ROOM, 0, 0, 1};
  out = (file){guarded(ROOM), 0, ROOM, 0, 0, 1};
  for (int i = 0; i < N; i++) files[i].bytes = guarded(LEN / 4);
  for (int compact = 0; compact < 2; compact++) {
    srfc_params params = profile(compact ? SRFC_PROFILE_COMPACT : SRFC_PROFILE_DEFAULT);
    srfc_codec *codec;
    OK(srfc_codec_new(&params, &codec));
    test_memory_is_bounded(codec);
    for (int i = 0; i < N; i++) files[i].broken_at = ROOM, streams[i] = &files[i];
    test_sealing(codec);
    test_repairing();
    test_places(codec);
    test_failing_readers();
    test_opening();
    srfc_codec_free(codec);
  }
  return 0;
}
