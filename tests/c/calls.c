/* Every function, used as it should be. */
#include "support.h"

static const uint32_t ALL[N] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19};

static void test_coding(const srfc_codec *codec) {
  stripe s = stripe_new(codec, 20000);
  size_t pads_len = srfc_pad_shards(codec) * s.shard_len, count = N, from, len;
  uint8_t *pads = guarded(pads_len);
  uint32_t helpers[N], chosen = 17;
  OK(srfc_encode_with_randomness(codec, s.message, s.len, pads, pads_len, s.shards, N, s.shard_len));
  CHECK(!memcmp(s.shards[0], pads, srfc_block_len(codec)));
  OK(srfc_encode_chosen(codec, s.message, s.len, pads, pads_len, &chosen, &s.rebuilt, 1, s.shard_len));
  CHECK(!memcmp(s.rebuilt, s.shards[17], s.shard_len));

  const uint8_t *fetched[N] = {0};
  OK(srfc_range_helpers(codec, s.len, 7000, 50, ALL, N, helpers, &count, &from, &len));
  CHECK(count == 5 && from == 960 && len == 960);
  for (size_t i = 0; i < count; i++) fetched[helpers[i]] = s.shards[helpers[i]] + from;
  OK(srfc_decode_range(codec, fetched, N, len, s.len, 7000, s.decoded, 50));
  CHECK(!memcmp(s.decoded, s.message + 7000, 50));

  OK(srfc_refresh(codec, s.shards, N, s.shard_len));
  OK(srfc_refresh_with_randomness(codec, pads, pads_len, s.shards, N, s.shard_len));
  OK(srfc_decode(codec, s.view, N, s.shard_len, s.decoded, s.len));
  CHECK(memcmp(s.rebuilt, s.shards[17], s.shard_len) && !memcmp(s.decoded, s.message, s.len));

  srfc_plan *plan;
  count = N;
  OK(srfc_prepare_repair(codec, 17, ALL, N, 0, &plan));
  OK(srfc_plan_helpers(plan, helpers, &count));
  OK(srfc_plan_run(plan, s.view, N, s.shard_len, s.rebuilt, s.shard_len));
  memset(s.shards[17], 0, s.shard_len);
  OK(srfc_repair(codec, 17, s.view, N, s.shard_len, 0, s.shards[17])); /* in place */
  CHECK(count == 3 && !memcmp(s.rebuilt, s.shards[17], s.shard_len));
  count = N;
  OK(srfc_decode_helpers(codec, ALL + 3, N - 3, helpers, &count));
  CHECK(count == srfc_decode_rank(codec) && helpers[0] == 3);
  srfc_plan_free(plan);
  release(pads, pads_len);
  stripe_free(&s);
}

static void test_analysis(const srfc_codec *codec) {
  uint32_t parities[N], helpers[N], other[N], fatal[N + 1], a, b;
  size_t groups = N, count = N, other_count = N, fatal_count = N + 1, curve_count = N + 1;
  OK(srfc_exposure(codec, ALL, 5, &a));
  OK(srfc_rank(codec, ALL, N, &b));
  CHECK(a == 1 && b == srfc_outer_shards(codec));
  OK(srfc_margin(codec, ALL + 1, N - 1, &a, &b));
  CHECK(a == 5 && b == 5);

  OK(srfc_local_groups(codec, 5, SRFC_DISJOINT_GROUPS, parities, &groups));
  OK(srfc_group_helpers(codec, 5, parities[0], helpers, &count));
  OK(srfc_repair_helpers(codec, 5, ALL, N, 0, other, &other_count));
  CHECK(groups == 2 && count == 3 && other_count == 3 && !memcmp(helpers, other, 3 * sizeof *other));
  srfc_watched watched[] = {{5, SRFC_FIRST_GROUP}, {5, parities[1]}};
  OK(srfc_view_exposure(codec, NULL, 0, watched, 1, &a));
  OK(srfc_view_exposure(codec, NULL, 0, watched, 2, &b));
  CHECK(a == 0 && b == 1);

  srfc_audit_report report;
  srfc_survival curve[N + 1];
  OK(srfc_audit(codec, &report, sizeof report, fatal, &fatal_count, curve, &curve_count));
  CHECK(report.survives_at_least == 6 && report.survives_at_most == 6 && report.always_decode == 14);
  CHECK(fatal_count == 7 && curve_count == 12 && curve[6].chance == 1 && curve[7].chance < 1);

  srfc_params codes[32];
  double rfc, lrc, msr;
  count = 32;
  OK(srfc_choose(16, 3, 2, 0, SRFC_FIELD_SLICED, codes, sizeof *codes, &count));
  OK(srfc_rates(50, 0.5, 3, 2, 2, &rfc, &lrc, &msr));
  CHECK(count > 2 && codes[0].message_shards == 11 && codes[1].total_shards == 16 && rfc == 0.42 && msr > lrc);
}

static void test_own_graph(const srfc_codec *codec) {
  uint8_t rows[8][12];
  srfc_params params;
  srfc_codec *copy;
  for (uint32_t i = 0; i < 8; i++) {
    size_t count = 12;
    OK(srfc_shard_row(codec, 12 + (7 - i), rows[i], &count));
  }
  OK(srfc_codec_params(codec, &params, sizeof params));
  OK(srfc_codec_new_with_graph(&params, rows[0], 8, 12, &copy));
  round_trip(copy, 7000, 0, 6);
  CHECK(srfc_sealed_len(copy, 1) == SIZE_MAX);
  srfc_codec_free(copy);
}

static void test_gabidulin(void) {
  srfc_gabidulin *code;
  uint8_t message[16] = "sixteen bytes!!", f[3][8], decoded[16], *outs[] = {f[0], f[1], f[2]};
  const uint8_t points[] = {1, 0, 0, 0, 1, 1}, *values[] = {f[0], f[1]};
  OK(srfc_gabidulin_new(SRFC_FIELD_BINARY, 3, 2, &code));
  OK(srfc_gabidulin_encode(code, message, 16, outs, 3, srfc_gabidulin_evaluation_len(code, 16)));
  for (int i = 0; i < 8; i++) f[1][i] ^= f[2][i];
  OK(srfc_gabidulin_decode(code, points, values, 2, 8, decoded, 16));
  CHECK(!memcmp(decoded, message, 16));
  srfc_gabidulin_free(code);
}

static void test_sealed(const srfc_codec *codec) {
  enum { LEN = 250000 };
  size_t sealed_len = srfc_sealed_len(codec, LEN), lens[N], len = LEN;
  uint8_t *data = guarded(LEN), *opened = guarded(LEN), *rebuilt = guarded(sealed_len), *files[N];
  const uint8_t *view[N];
  uint32_t states[N];
  for (int i = 0; i < N; i++) {
    view[i] = files[i] = guarded(sealed_len);
    lens[i] = sealed_len;
  }
  OK(srfc_seal(codec, data, LEN, files, N, sealed_len));
  files[2][sealed_len - 1] ^= 1;
  view[4] = NULL;

  srfc_shard_info info;
  srfc_params params;
  OK(srfc_check(files[1], sealed_len, NULL, 0, &params, sizeof params));
  FAILS(DAMAGED, srfc_check(files[2], sealed_len, &info, sizeof info, NULL, 0));
  FAILS(NOT_A_SHARD, srfc_check(data, LEN, NULL, 0, NULL, 0));
  CHECK(params.global_parities == 2 && info.index == 2 && info.damaged_frames == 1 && info.first_damaged_frame == 1);

  memset(opened, 0xee, LEN);
  OK(srfc_open(view, lens, N, opened, &len, states));
  CHECK(len == LEN && !memcmp(opened, data, LEN));
  CHECK(states[0] == SRFC_SHARD_GOOD && states[2] == SRFC_SHARD_DAMAGED && states[4] == SRFC_SHARD_FOREIGN);
  len = LEN - 1;
  FAILS(BUFFER_TOO_SMALL, srfc_open(view, lens, N, opened, &len, NULL));
  CHECK(len == LEN && opened[1] == 0 && data[1] != 0);
  FAILS(TOO_FEW_SHARDS, srfc_open(view, lens, 9, opened, &len, NULL));
  FAILS(OVERLAP, srfc_open(view, lens, N, files[0], &len, NULL));

  len = sealed_len;
  OK(srfc_sealed_repair(4, view, lens, N, SRFC_ALLOW_WIDE_REPAIR, rebuilt, &len));
  CHECK(len == sealed_len && !memcmp(rebuilt, files[4], len));
  for (int i = 0; i < N; i++) release(files[i], sealed_len);
  release(data, LEN);
  release(opened, LEN);
  release(rebuilt, sealed_len);
}

void test_every_call(void) {
  srfc_params params = profile(SRFC_PROFILE_DEFAULT);
  srfc_codec *codec;
  CHECK(!strcmp(srfc_version(), SRFC_VERSION));
  OK(srfc_codec_new(&params, &codec));
  test_coding(codec);
  test_analysis(codec);
  test_own_graph(codec);
  test_gabidulin();
  test_sealed(codec);
  srfc_codec_free(codec);
}
