/* The vector codes through the C interface: every call, and its misuse. */
#include "support.h"

static const uint32_t ALL[N] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19};

static stripe encoded(const srfc_vector *code, size_t len) {
  stripe s = {len, srfc_vector_shard_len(code, len), guarded(len), guarded(len), NULL, {0}, {0}};
  s.rebuilt = guarded(s.shard_len);
  memset(s.decoded, 0xee, len);
  for (int i = 0; i < N; i++) s.view[i] = s.shards[i] = guarded(s.shard_len);
  OK(srfc_vector_encode(code, s.message, len, s.shards, N, s.shard_len));
  return s;
}

/* Each read is a buffer of its own that ends at a guard page. */
static void repair_from_reads(const srfc_vector *code, stripe *s, uint32_t target, size_t expected) {
  size_t alpha = srfc_vector_sub_shards(code), len = s->shard_len / alpha, count = 0;
  uint32_t numbers[190];
  uint8_t *reads[190];
  const uint8_t *view[190];
  FAILS(BUFFER_TOO_SMALL, srfc_vector_repair_reads(code, target, ALL, N, 0, NULL, &count));
  CHECK(count == expected);
  OK(srfc_vector_repair_reads(code, target, ALL, N, 0, numbers, &count));
  for (size_t i = 0; i < count; i++)
    view[i] = reads[i] = memcpy(guarded(len), s->shards[numbers[i] / alpha] + numbers[i] % alpha * len, len);
  OK(srfc_vector_repair_from_reads(code, target, numbers, view, count, len, 0, s->rebuilt));
  CHECK(!memcmp(s->rebuilt, s->shards[target], s->shard_len));

  FAILS(OVERLAP, srfc_vector_repair_from_reads(code, target, numbers, view, count, len, 0, reads[1]));
  FAILS(NULL, srfc_vector_repair_from_reads(code, target, NULL, view, count, len, 0, s->rebuilt));
  FAILS(OVERFLOW, srfc_vector_repair_from_reads(code, target, numbers, view, count, SIZE_MAX / 2, 0, s->rebuilt));
  FAILS(INVALID_ARGUMENT, srfc_vector_repair_from_reads(code, target, numbers, view, count, len, 2, s->rebuilt));
  view[0] = NULL;
  FAILS(MISSING_HELPER, srfc_vector_repair_from_reads(code, target, numbers, view, count, len, 0, s->rebuilt));
  numbers[2] = numbers[1];
  FAILS(INVALID_ARGUMENT, srfc_vector_repair_from_reads(code, target, numbers, view, count, len, 0, s->rebuilt));
  numbers[2] = UINT32_MAX;
  FAILS(INDEX_OUT_OF_RANGE, srfc_vector_repair_from_reads(code, target, numbers, view, count, len, 0, s->rebuilt));
  for (size_t i = 0; i < count; i++) release(reads[i], len);
}

static void coding(const srfc_vector *code, size_t len, size_t reads, uint32_t losses) {
  stripe s = encoded(code, len);
  repair_from_reads(code, &s, 13, reads);
  OK(srfc_vector_repair(code, 2, s.view, N, s.shard_len, 0, s.rebuilt));
  CHECK(!memcmp(s.rebuilt, s.shards[2], s.shard_len));
  FAILS(WRONG_SHARD_COUNT, srfc_vector_encode(code, s.message, len, s.shards, N - 1, s.shard_len));
  FAILS(WRONG_LENGTH, srfc_vector_encode(code, s.message, len, s.shards, N, s.shard_len - 1));
  FAILS(OVERLAP, srfc_vector_decode(code, s.view, N, s.shard_len, s.shards[3], len));

  for (uint32_t i = 0; i < losses; i++) s.view[i] = NULL;
  OK(srfc_vector_decode(code, s.view, N, s.shard_len, s.decoded, len));
  FAILS(WIDE_REPAIR_NEEDED, srfc_vector_repair(code, 0, s.view, N, s.shard_len, 0, s.rebuilt));
  OK(srfc_vector_repair(code, 0, s.view, N, s.shard_len, SRFC_ALLOW_WIDE_REPAIR, s.rebuilt));
  CHECK(!memcmp(s.decoded, s.message, len) && !memcmp(s.rebuilt, s.shards[0], s.shard_len));
  FAILS(TOO_FEW_SHARDS, srfc_vector_decode(code, s.view, losses + 9, s.shard_len, s.decoded, len));
  stripe_free(&s);
}

static void the_callers_pads(const srfc_vector *code) {
  stripe a = encoded(code, 3000), b = encoded(code, 3000);
  CHECK(memcmp(a.shards[19], b.shards[19], a.shard_len));
  size_t len = srfc_vector_randomness_len(code, a.len);
  uint8_t *pads = guarded(len);
  OK(srfc_vector_encode_with_randomness(code, a.message, a.len, pads, len, a.shards, N, a.shard_len));
  OK(srfc_vector_encode_with_randomness(code, b.message, b.len, pads, len, b.shards, N, b.shard_len));
  CHECK(!memcmp(a.shards[19], b.shards[19], a.shard_len));
  FAILS(WRONG_LENGTH, srfc_vector_encode_with_randomness(code, a.message, a.len, pads, len - 1, a.shards, N, a.shard_len));
  release(pads, len);
  stripe_free(&a);
  stripe_free(&b);
}

static void named(const char *name, size_t alpha, size_t message, size_t reads, uint32_t losses) {
  srfc_vector *code, *again;
  srfc_vector_shape shape;
  OK(srfc_vector_named(name, &code));
  OK(srfc_vector_get_shape(code, &shape, sizeof shape));
  OK(srfc_vector_new(&shape, &again));
  CHECK(srfc_vector_total_shards(again) == N && srfc_vector_sub_shards(again) == alpha);
  CHECK(srfc_vector_message_sub_shards(again) == message && srfc_vector_shard_len(again, SIZE_MAX) == SIZE_MAX);
  OK(srfc_vector_set_backend(again, "portable"));
  FAILS(BACKEND, srfc_vector_set_backend(again, "abacus"));
  OK(srfc_vector_set_threads(code, 2));
  coding(code, 900001, reads, losses);
  coding(again, 1, reads, losses);
  the_callers_pads(code);

  uint32_t leaked, exact, one = 1;
  OK(srfc_vector_exposure(code, ALL + 4, 1, &one, 1, NULL, 0, &leaked, &exact));
  CHECK(leaked == 0 && exact == 1);
  OK(srfc_vector_exposure(code, ALL + 2, 3, &one, 1, &one, 1, &leaked, &exact));
  CHECK(leaked > 0 && exact == 1);
  srfc_vector_free(code);
  srfc_vector_free(again);
}

static srfc_status make(srfc_vector_shape shape) {
  srfc_vector *code;
  srfc_status status = srfc_vector_new(&shape, &code);
  CHECK((status == SRFC_OK) == (code != NULL));
  srfc_vector_free(code);
  return status;
}

#define WITH(base, field, value) (changed = base, changed.field = value, make(changed))

static void shapes(void) {
  srfc_vector_shape msr = {0}, layered, changed;
  msr.struct_size = sizeof msr;
  msr.total_shards = 10;
  msr.outer_shards = 6;
  msr.spied_repairs = 1;
  layered = msr;
  msr.kind = SRFC_KIND_MSR;
  layered.layers = 3;
  layered.locality = 2;
  OK(make(msr));
  FAILS(SHAPE_TOO_LARGE, WITH(msr, total_shards, 1000));
  FAILS(SHAPE_TOO_LARGE, WITH(layered, layers, 18));
  FAILS(TOO_FEW_TOTAL_SHARDS, WITH(msr, total_shards, 7));
  FAILS(NO_ROOM_FOR_MESSAGE, WITH(msr, spied_nodes, 5));
  FAILS(NO_SECRECY, WITH(msr, spied_repairs, 0));
  FAILS(FRAGILE, WITH(layered, total_shards, 7));
  FAILS(ZERO_PARAMETER, WITH(layered, locality, 0));
  FAILS(INVALID_ARGUMENT, WITH(msr, seed, 1));
  FAILS(INVALID_ARGUMENT, WITH(msr, kind, 2));
  FAILS(INVALID_ARGUMENT, WITH(msr, flags, SRFC_ALLOW_FRAGILE));
  FAILS(INVALID_ARGUMENT, WITH(msr, struct_size, 8));

  srfc_vector *code;
  srfc_vector_report report;
  uint32_t proven = 0, numbers[6];
  size_t count = 6;
  FAILS(INVALID_ARGUMENT, srfc_vector_surviving(&msr, 3, 5, &proven));
  FAILS(ZERO_PARAMETER, srfc_vector_surviving(&layered, 3, 0, &proven));
  OK(srfc_vector_surviving(&layered, 3, 5, &proven));
  CHECK(proven == 1 && layered.global_parities > 0 && layered.seed < 5);
  OK(srfc_vector_new(&layered, &code));
  OK(srfc_vector_audit(code, &report, sizeof report));
  CHECK(report.survives_at_least == 3 && report.survives_at_most == 3 && report.download == 2);
  OK(srfc_vector_repair_reads(code, 5000, ALL, 10, 0, numbers, &count));
  srfc_vector_free(code);

  OK(srfc_vector_new(&msr, &code));
  OK(srfc_vector_audit(code, &report, sizeof report));
  CHECK(report.survives_at_least == 4 && report.most_contacts == 9 && report.download == 2.25);
  FAILS(CANNOT_MINT, srfc_vector_repair_reads(code, 10, ALL, 10, 0, numbers, &count));
  srfc_vector_free(code);

  FAILS(INVALID_ARGUMENT, srfc_vector_named("default", &code));
  FAILS(NULL, srfc_vector_new(NULL, &code));
  FAILS(NULL, srfc_vector_encode(NULL, NULL, 0, NULL, 0, 0));
  CHECK(code == NULL && srfc_vector_sub_shards(NULL) == SIZE_MAX);
  srfc_vector_free(NULL);
}

int main(void) {
  named(SRFC_VECTOR_LAYERED, 6, 46, 12, 6);
  named(SRFC_VECTOR_MSR, 100, 720, 190, 10);
  shapes();
  return 0;
}
