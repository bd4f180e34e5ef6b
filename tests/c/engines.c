/* The calls for engines: preferred helpers, pieces, scrubs, several repairs at once, and parameters as text. Every
 * buffer ends at a guard page. */
#include "support.h"

#include <sys/uio.h>

enum { LEN = 40001, PIECES = 4 };

static void test_preferred_helpers(const srfc_codec *codec) {
  uint32_t order[N], helpers[10], rank;
  size_t count = 10, arrived = 0;
  for (uint32_t i = 0; i < N; i++) order[i] = N - 1 - i;
  while (srfc_preferred_helpers(codec, order, arrived, helpers, &count) == SRFC_ERR_TOO_FEW_SHARDS) arrived++;
  OK(srfc_rank(codec, helpers, count, &rank));
  CHECK(count == 10 && rank == 10 && helpers[0] == N - 1 && helpers[9] == order[arrived - 1]);
  count = 9;
  FAILS(BUFFER_TOO_SMALL, srfc_preferred_helpers(codec, order, N, helpers, &count));
  CHECK(count == 10);
  SAYS(NULL, "best_first is NULL", srfc_preferred_helpers(codec, NULL, N, helpers, &count));
  SAYS(NULL, "helper_count is NULL", srfc_preferred_helpers(codec, order, N, helpers, NULL));
  order[N - 1] = UINT32_MAX;
  FAILS(INDEX_OUT_OF_RANGE, srfc_preferred_helpers(codec, order, N, helpers, &count));
}

static void test_pieces(const srfc_codec *codec) {
  const size_t lens[PIECES] = {4096, 0, 1, LEN - 4097};
  stripe s = stripe_new(codec, LEN);
  struct iovec pieces[PIECES];
  for (size_t i = 0, at = 0; i < PIECES; at += lens[i++]) {
    pieces[i] = (struct iovec){memcpy(guarded(lens[i]), s.message + at, lens[i]), lens[i]};
  }
  OK(srfc_encodev(codec, pieces, PIECES, s.shards, N, s.shard_len));
  OK(srfc_decode(codec, s.view, N, s.shard_len, s.decoded, LEN));
  CHECK(!memcmp(s.decoded, s.message, LEN));
  for (size_t i = 0; i < PIECES; i++) memset(pieces[i].iov_base, 0, lens[i]);
  s.view[0] = s.view[5] = NULL;

  struct iovec bad[PIECES];
  const struct {
    struct iovec piece;
    srfc_status encoding, decoding;
  } cases[] = {
      {{NULL, 1}, SRFC_ERR_NULL, SRFC_ERR_NULL},
      {{s.decoded, SIZE_MAX}, SRFC_ERR_OVERFLOW, SRFC_ERR_OVERFLOW},
      {{s.decoded, 1000}, SRFC_ERR_WRONG_LENGTH, SRFC_ERR_WRONG_LENGTH},
      {{s.shards[7] + s.shard_len - 1, 1}, SRFC_ERR_OVERLAP, SRFC_ERR_OVERLAP},
  };
  for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
    memcpy(bad, pieces, sizeof bad);
    bad[2] = cases[i].piece;
    CHECK(srfc_encodev(codec, bad, PIECES, s.shards, N, s.shard_len) == cases[i].encoding);
    CHECK(srfc_decodev(codec, s.view, N, s.shard_len, bad, PIECES) == cases[i].decoding);
  }
  bad[2] = (struct iovec){(uint8_t *)pieces[0].iov_base + 4095, 1};
  SAYS(OVERLAP, "pieces[2] overlaps pieces[0]", srfc_decodev(codec, s.view, N, s.shard_len, bad, PIECES));
  bad[2].iov_base = bad;
  SAYS(OVERLAP, "pieces[2] overlaps pieces", srfc_decodev(codec, s.view, N, s.shard_len, bad, PIECES));
  bad[2].iov_base = s.shards[7];
  SAYS(OVERLAP, "shards[7] overlaps pieces[2]", srfc_encodev(codec, bad, PIECES, s.shards, N, s.shard_len));
  bad[2].iov_base = NULL;
  SAYS(NULL, "pieces[2] is NULL", srfc_decodev(codec, s.view, N, s.shard_len, bad, PIECES));
  SAYS(WRONG_LENGTH, "length does not fit the shards", srfc_decodev(codec, s.view, N, s.shard_len, pieces, 1));
  FAILS(NULL, srfc_encodev(codec, NULL, PIECES, s.shards, N, s.shard_len));
  FAILS(OVERFLOW, srfc_decodev(codec, s.view, N, s.shard_len, pieces, SIZE_MAX / 2));
  FAILS(WRONG_SHARD_COUNT, srfc_encodev(codec, pieces, PIECES, s.shards, N - 1, s.shard_len));
  CHECK(((uint8_t *)pieces[3].iov_base)[1] == 0);

  OK(srfc_decodev(codec, s.view, N, s.shard_len, pieces, PIECES));
  for (size_t i = 0, at = 0; i < PIECES; at += lens[i++]) {
    CHECK(!memcmp(pieces[i].iov_base, s.message + at, lens[i]));
    release(pieces[i].iov_base, lens[i]);
  }
  stripe_free(&s);
}

static size_t count_of(const uint32_t *states, uint32_t state) {
  size_t count = 0;
  for (size_t i = 0; i < N; i++) count += states[i] == state;
  return count;
}

static void test_scrub_and_rebuild(const srfc_codec *codec) {
  stripe s = stripe_new(codec, LEN);
  uint32_t *states = (uint32_t *)guarded(N * sizeof *states);
  OK(srfc_encode(codec, s.message, LEN, s.shards, N, s.shard_len));
  OK(srfc_scrub(codec, s.view, N, s.shard_len, NULL));
  memcpy(s.rebuilt, s.shards[4], s.shard_len);
  s.shards[4][s.shard_len - 1] ^= 1;
  s.view[9] = NULL;
  FAILS(DAMAGED, srfc_scrub(codec, s.view, N, s.shard_len, states));
  CHECK(states[4] == SRFC_SHARD_ALTERED && states[9] == SRFC_SHARD_FOREIGN && count_of(states, SRFC_SHARD_GOOD) == N - 2);
  CHECK(strstr(srfc_last_error(), "[4]"));
  /* With one relation, any of its shards may be the wrong one. */
  FAILS(DAMAGED, srfc_scrub(codec, s.view, 12, s.shard_len, states));
  CHECK(count_of(states, SRFC_SHARD_UNCHECKED) == 11);
  FAILS(TOO_FEW_SHARDS, srfc_scrub(codec, s.view, 11, s.shard_len, states));
  FAILS(WRONG_LENGTH, srfc_scrub(codec, s.view, N, s.shard_len - 1, states));
  SAYS(OVERLAP, "states overlaps shards", srfc_scrub(codec, s.view, N, s.shard_len, (uint32_t *)s.view));
  const uint8_t *const none[N] = {0};
  FAILS(TOO_FEW_SHARDS, srfc_scrub(codec, none, N, 0, states));

  uint32_t targets[] = {9, 4}, all[N], helpers[N];
  size_t count = 1;
  for (uint32_t i = 0; i < N; i++) all[i] = i;
  FAILS(BUFFER_TOO_SMALL, srfc_repair_many_helpers(codec, targets, 2, all, N, 0, helpers, &count));
  FAILS(WIDE_REPAIR_NEEDED, srfc_repair_many_helpers(codec, targets, 2, all, 12, 0, helpers, &count));
  OK(srfc_repair_many_helpers(codec, targets, 2, all, N, 0, helpers, &count));
  const uint8_t *fetched[N] = {0};
  for (size_t i = 0; i < count; i++) fetched[helpers[i]] = s.shards[helpers[i]];
  memset(s.shards[9], 0, s.shard_len);
  uint8_t *outs[] = {s.shards[9], s.shards[9]};
  FAILS(TOO_FEW_SHARDS, srfc_repair_many(codec, targets, 2, none, N, 0, 0, outs));
  SAYS(OVERLAP, "outs[1] overlaps outs[0]", srfc_repair_many(codec, targets, 2, fetched, N, s.shard_len, 0, outs));
  outs[1] = s.shards[helpers[0]];
  SAYS(OVERLAP, "outs[1] overlaps shards[", srfc_repair_many(codec, targets, 2, fetched, N, s.shard_len, 0, outs));
  outs[1] = NULL;
  SAYS(NULL, "outs[1] is NULL", srfc_repair_many(codec, targets, 2, fetched, N, s.shard_len, 0, outs));
  FAILS(NULL, srfc_repair_many(codec, targets, 2, fetched, N, s.shard_len, 0, NULL));
  fetched[4] = outs[1] = s.shards[4];
  FAILS(INVALID_ARGUMENT, srfc_repair_many(codec, targets, 2, fetched, N, s.shard_len, 2, outs));
  FAILS(WRONG_LENGTH, srfc_repair_many(codec, targets, 2, fetched, N, s.shard_len - 1, 0, outs));
  OK(srfc_repair_many(codec, targets, 2, fetched, N, s.shard_len, 0, outs));
  s.view[9] = s.shards[9];
  OK(srfc_scrub(codec, s.view, N, s.shard_len, states));
  CHECK(!memcmp(s.shards[4], s.rebuilt, s.shard_len) && count_of(states, SRFC_SHARD_GOOD) == N);
  release((uint8_t *)states, N * sizeof *states);
  stripe_free(&s);
}

static void test_text(srfc_params params) {
  srfc_params parsed;
  size_t size = 0;
  params.seed = UINT64_MAX;
  FAILS(BUFFER_TOO_SMALL, srfc_params_format(&params, NULL, &size));
  char *text = (char *)guarded(size);
  size--;
  FAILS(BUFFER_TOO_SMALL, srfc_params_format(&params, text + 1, &size));
  OK(srfc_params_format(&params, text, &size));
  OK(srfc_params_parse(text, &parsed, sizeof parsed));
  CHECK(strlen(text) + 1 == size && !memcmp(&parsed, &params, sizeof params));
  FAILS(INVALID_ARGUMENT, srfc_params_parse(text, &parsed, sizeof parsed - 8));
  FAILS(NULL, srfc_params_parse(NULL, &parsed, sizeof parsed));
  text[size - 2] = 0;
  FAILS(INVALID_ARGUMENT, srfc_params_parse(text, &parsed, sizeof parsed));
  CHECK(strstr(srfc_last_error(), "compact"));
  params.total_shards = 3;
  FAILS(TOO_FEW_TOTAL_SHARDS, srfc_params_format(&params, text, &size));
  release((uint8_t *)text, size);
}

int main(void) {
  for (int compact = 0; compact < 2; compact++) {
    srfc_params params = profile(compact ? SRFC_PROFILE_COMPACT : SRFC_PROFILE_DEFAULT);
    srfc_codec *codec;
    OK(srfc_codec_new(&params, &codec));
    test_text(params);
    test_preferred_helpers(codec);
    for (size_t i = 0; srfc_available_backend(i); i++) {
      OK(srfc_codec_set_backend(codec, srfc_available_backend(i)));
      test_pieces(codec);
      test_scrub_and_rebuild(codec);
    }
    srfc_codec_free(codec);
  }
  return 0;
}
