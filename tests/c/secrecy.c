/* Compact codes, pads from a callback, and the refresh of sealed shards. */
#include "support.h"

enum { LEN = 400000, PLACES = 5 };

/* Gives seeded bytes until `left` runs out. */
typedef struct {
  uint64_t state;
  size_t left;
} generator;

static int draw(void *context, uint8_t *out, size_t len) {
  generator *g = context;
  if (len > g->left) return -7;
  g->left -= len;
  for (size_t i = 0; i < len; i++) {
    g->state = g->state * 6364136223846793005u + 1442695040888963407u;
    out[i] = (uint8_t)(g->state >> 56);
  }
  return 0;
}

static int draw_text(void *context, uint8_t *out, size_t len) {
  int status = draw(context, out, len);
  for (size_t i = 0; i < len; i++) out[i] = (uint8_t)('a' + out[i] % 26);
  return status;
}

/* Says that it has succeeded, but writes only the first time. */
static int draw_once(void *context, uint8_t *out, size_t len) {
  generator *g = context;
  if (g->left == SIZE_MAX) draw(g, out, len);
  return 0;
}

static int all_zeros(uint8_t *const *buffers, size_t len) {
  uint8_t any = 0;
  for (size_t i = 0; i < N; i++)
    for (size_t at = 0; at < len; at++) any |= buffers[i][at];
  return !any;
}

static void compact_parameters(void) {
  srfc_params params = profile(SRFC_PROFILE_DEFAULT), back;
  OK(srfc_to_compact(&params, &params, sizeof params));
  CHECK(params.message_shards == 10 && params.flags == SRFC_COMPACT);
  srfc_codec *codec;
  OK(srfc_codec_new(&params, &codec));
  OK(srfc_codec_params(codec, &back, sizeof back));
  CHECK(!memcmp(&params, &back, sizeof back));
  CHECK(srfc_pad_shards(codec) == 9 && srfc_decode_rank(codec) == 10 && srfc_key_share_len(codec) == 45);
  CHECK(srfc_shard_len(codec, 1500) == 150 + 45 && srfc_randomness_len(codec, LEN) == 32 + 9 * 45);
  CHECK(srfc_key_share_len(NULL) == SIZE_MAX && srfc_randomness_len(NULL, 1) == SIZE_MAX);
  FAILS(INVALID_ARGUMENT, srfc_codec_params(codec, &back, offsetof(srfc_params, flags)));
  srfc_codec_free(codec);

  params.spied_nodes = 7;
  FAILS(COMPACT_EAVESDROPPER, srfc_codec_new(&params, &codec));
  params.flags = 0;
  params.spied_repairs = UINT32_MAX;
  FAILS(PARAMETER_TOO_LARGE, srfc_to_compact(&params, &back, sizeof back));
  FAILS(NULL, srfc_to_compact(NULL, &back, sizeof back));
}

static void range_in_parts(const srfc_codec *codec) {
  enum { OFFSET = 123456, PART = 100 };
  stripe s = stripe_new(codec, LEN);
  OK(srfc_encode(codec, s.message, LEN, s.shards, N, s.shard_len));
  uint32_t all[N], helpers[N];
  for (uint32_t i = 0; i < N; i++) all[i] = i;
  const uint8_t *rows[N] = {0}, *key_shares[N] = {0};
  size_t count = N, from, len, key_len = srfc_key_share_len(codec);
  OK(srfc_range_rows(codec, LEN, OFFSET, PART, all, N, helpers, &count, &from, &len));
  CHECK(count == (key_len ? 1 : 5) && len == srfc_block_len(codec));
  for (size_t i = 0; i < count; i++) rows[helpers[i]] = s.shards[helpers[i]] + from;
  if (key_len) {
    FAILS(TOO_FEW_SHARDS, srfc_decode_range_parts(codec, rows, key_shares, N, len, LEN, OFFSET, s.decoded, PART));
    FAILS(NULL, srfc_decode_range_parts(codec, rows, NULL, N, len, LEN, OFFSET, s.decoded, PART));
    count = N;
    OK(srfc_decode_helpers(codec, all, N, helpers, &count));
    for (size_t i = 0; i < count; i++) key_shares[helpers[i]] = s.shards[helpers[i]] + s.shard_len - key_len;
    uint8_t *on_a_share = s.shards[0] + s.shard_len - PART;
    FAILS(OVERLAP, srfc_decode_range_parts(codec, rows, key_shares, N, len, LEN, OFFSET, on_a_share, PART));
  }
  OK(srfc_decode_range_parts(codec, rows, key_len ? key_shares : NULL, N, len, LEN, OFFSET, s.decoded, PART));
  CHECK(!memcmp(s.decoded, s.message + OFFSET, PART));
  stripe_free(&s);
}

static void raw_shards_from_a_source(const srfc_codec *codec) {
  stripe s = stripe_new(codec, LEN), expected = stripe_new(codec, LEN);
  size_t pads_len = srfc_randomness_len(codec, LEN);
  uint8_t *pads = guarded(pads_len);
  generator g = {1, pads_len}, same = g;
  CHECK(!draw(&same, pads, pads_len));
  OK(srfc_encode_with_randomness(codec, s.message, LEN, pads, pads_len, expected.shards, N, s.shard_len));
  OK(srfc_encode_with_source(codec, s.message, LEN, draw, &g, s.shards, N, s.shard_len));
  for (size_t i = 0; i < N; i++) CHECK(!memcmp(s.shards[i], expected.shards[i], s.shard_len));

  FAILS(NULL, srfc_encode_with_source(codec, s.message, LEN, NULL, &g, s.shards, N, s.shard_len));
  FAILS(WRONG_LENGTH, srfc_encode_with_source(codec, s.message, 1, draw, &g, s.shards, N, s.shard_len));
  CHECK(g.left == 0 && !memcmp(s.shards[0], expected.shards[0], s.shard_len));
  FAILS(SOURCE_FAILED, srfc_encode_with_source(codec, s.message, LEN, draw, &g, s.shards, N, s.shard_len));
  CHECK(strstr(srfc_last_error(), "-7") && all_zeros(s.shards, s.shard_len));
  g.left = SIZE_MAX;
  FAILS(SOURCE_NOT_RANDOM, srfc_encode_with_source(codec, s.message, LEN, draw_text, &g, s.shards, N, s.shard_len));
  release(pads, pads_len);
  stripe_free(&s);
  stripe_free(&expected);
}

static void sealed_shards_from_a_source_and_their_refresh(const srfc_codec *codec) {
  const size_t sealed_len = srfc_sealed_len(codec, LEN);
  uint8_t *data = guarded(LEN), *opened = guarded(LEN), *old[N], *fresh[N];
  const uint8_t *view[N + 4];
  size_t lens[N + 4], len = sealed_len - 1;
  uint32_t places[N + 4], indices[N], states[N + 4];
  for (uint32_t i = 0; i < N + 4; i++) {
    lens[i] = sealed_len;
    places[i] = i < N ? i % PLACES : PLACES;
  }
  for (uint32_t i = 0; i < N; i++) {
    view[i] = old[i] = guarded(sealed_len);
    fresh[i] = guarded(sealed_len);
    indices[i] = i;
  }
  generator g = {2, SIZE_MAX};
  FAILS(SOURCE_NOT_RANDOM, srfc_seal_with_source(codec, data, LEN, draw_once, &g, old, N, sealed_len));
  CHECK(all_zeros(old, sealed_len));
  FAILS(NULL, srfc_seal_with_source(codec, data, LEN, NULL, &g, old, N, sealed_len));
  generator used_again = g;
  OK(srfc_seal_with_source(codec, data, LEN, draw, &g, old, N, sealed_len));

  view[3] = NULL;
  old[8][200] ^= 1;
  FAILS(BUFFER_TOO_SMALL, srfc_sealed_refresh(view, lens, places, N, NULL, NULL, indices, fresh, N, &len));
  CHECK(len == sealed_len && all_zeros(fresh, sealed_len - 1));
  size_t unused = g.left;
  len = 0;
  FAILS(BUFFER_TOO_SMALL, srfc_sealed_refresh(view, lens, places, N, draw, &g, indices, fresh, N, &len));
  CHECK(len == sealed_len && g.left == unused);
  size_t cut[N];
  for (size_t i = 0; i < N; i++) cut[i] = sealed_len - 1;
  FAILS(TOO_FEW_SHARDS, srfc_sealed_refresh(view, cut, places, N, draw, &g, indices, fresh, N, &len));
  CHECK(g.left == unused);
  FAILS(OVERLAP, srfc_sealed_refresh(view, lens, places, N, NULL, NULL, indices, old, N, &len));
  FAILS(TOO_FEW_SHARDS, srfc_sealed_refresh(view, lens, places, N, NULL, NULL, indices, fresh, 9, &len));
  FAILS(SOURCE_NOT_RANDOM, srfc_sealed_refresh(view, lens, places, N, draw, &used_again, indices, fresh, N, &len));
  CHECK(all_zeros(fresh, sealed_len - 1));
  OK(srfc_sealed_refresh(view, lens, NULL, N, NULL, NULL, indices, fresh, N, &len));
  OK(srfc_sealed_refresh(view, lens, places, N, draw, &g, indices, fresh, N, &len));

  srfc_shard_info info;
  srfc_params params;
  const int compact = srfc_key_share_len(codec) > 0;
  OK(srfc_check(fresh[8], len, &info, sizeof info, &params, sizeof params));
  CHECK(info.epoch == 1 && info.version == (compact ? 2u : 1u) && !(params.flags & SRFC_COMPACT) == !compact);

  /* A retired disk lies beside the new epoch. */
  for (size_t i = 0; i < N + 4; i++) view[i] = i < N ? fresh[i] : old[(i - N) * PLACES];
  len = LEN;
  OK(srfc_open_placed(view, lens, places, N + 4, opened, &len, states));
  CHECK(len == LEN && !memcmp(opened, data, LEN));
  for (size_t i = 0; i < N + 4; i++) CHECK(states[i] == (i < N ? SRFC_SHARD_GOOD : SRFC_SHARD_FOREIGN));
}

int main(void) {
  compact_parameters();
  const char *names[] = {SRFC_PROFILE_DEFAULT, SRFC_PROFILE_COMPACT};
  for (size_t i = 0; i < 2; i++) {
    srfc_params params = profile(names[i]);
    srfc_codec *codec;
    OK(srfc_codec_new(&params, &codec));
    range_in_parts(codec);
    raw_shards_from_a_source(codec);
    sealed_shards_from_a_source_and_their_refresh(codec);
    srfc_codec_free(codec);
  }
  for (int status = SRFC_ERR_CANNOT_MINT; status <= SRFC_ERR_SOURCE_NOT_RANDOM; status++)
    CHECK(strcmp(srfc_strerror(status), srfc_strerror(status + 1)));
  return 0;
}
