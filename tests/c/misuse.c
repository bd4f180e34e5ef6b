/* Bad input gives a status, and leaves the buffers alone. */
#include "support.h"

#include <stddef.h>

static srfc_status try_params(const void *params) {
  srfc_codec *codec = (srfc_codec *)1;
  srfc_status status = srfc_codec_new(params, &codec);
  CHECK((status == SRFC_OK) == (codec != NULL));
  srfc_codec_free(codec);
  return status;
}

#define WITH(field, value) (params = profile(SRFC_PROFILE_PAPER), params.field = (value), try_params(&params))

static void test_params(void) {
  srfc_params params;
  FAILS(NULL, try_params(NULL));
  FAILS(INVALID_ARGUMENT, WITH(struct_size, 0));
  FAILS(INVALID_ARGUMENT, WITH(struct_size, sizeof(void *)));
  FAILS(INVALID_ARGUMENT, WITH(field, 2));
  FAILS(INVALID_ARGUMENT, WITH(precode, 2));
  FAILS(INVALID_ARGUMENT, WITH(graph, UINT32_MAX));
  FAILS(INVALID_ARGUMENT, WITH(flags, 8));
  FAILS(INVALID_ARGUMENT, WITH(reserved, 1));
  FAILS(ZERO_PARAMETER, WITH(locality, 0));
  FAILS(PARAMETER_TOO_LARGE, WITH(spied_repairs, UINT32_MAX));
  FAILS(FIELD_LIMIT, WITH(message_shards, 252));
  FAILS(TOO_FEW_TOTAL_SHARDS, WITH(total_shards, 9));
  FAILS(FRAGILE, WITH(total_shards, 11));
  CHECK(strstr(srfc_last_error(), "alone would lose the data"));
  params.flags = SRFC_ALLOW_FRAGILE;
  OK(try_params(&params));
  params.spied_nodes = params.spied_repairs = 0;
  FAILS(NO_SECRECY, try_params(&params));
  FAILS(NULL, srfc_codec_new(&params, NULL));
  FAILS(INVALID_ARGUMENT, srfc_profile("fast", &params, sizeof params));

  /* An older, shorter struct, with nothing readable after it. */
  size_t shorter = offsetof(srfc_params, flags);
  void *old = guarded(shorter);
  OK(srfc_profile(SRFC_PROFILE_LRC, old, shorter));
  OK(try_params(old));
  release(old, shorter);

  /* A newer, longer one works as long as what is new is 0. */
  struct {
    srfc_params known;
    uint64_t future;
  } newer = {{0}, 7};
  OK(srfc_profile(SRFC_PROFILE_LRC, (void *)&newer, sizeof newer));
  OK(try_params(&newer));
  newer.future = 1;
  FAILS(INVALID_ARGUMENT, try_params(&newer));
}

static void test_buffers(srfc_codec *codec) {
  stripe s = stripe_new(codec, 1000);
  const size_t len = s.len, each = s.shard_len;
  uint8_t *outs[N], *nothing[N] = {0}, *block = guarded(N * each);
  const uint8_t *absent[N] = {0};
  OK(srfc_encode(codec, s.message, len, s.shards, N, each));

  OK(srfc_encode(codec, NULL, 0, nothing, N, 0));
  OK(srfc_decode(codec, absent, N, 0, NULL, 0));
  OK(srfc_repair(codec, 3, absent, N, 0, 0, NULL));
  FAILS(NULL, srfc_encode(NULL, s.message, len, s.shards, N, each));
  FAILS(NULL, srfc_encode(codec, NULL, len, s.shards, N, each));
  FAILS(NULL, srfc_encode(codec, s.message, len, NULL, N, each));
  FAILS(NULL, srfc_encode(codec, s.message, len, nothing, N, each));
  FAILS(NULL, srfc_decode(codec, s.view, N, each, NULL, len));
  FAILS(NULL, srfc_plan_run(NULL, s.view, N, each, s.decoded, len));
  FAILS(TOO_FEW_SHARDS, srfc_decode(codec, absent, N, each, s.decoded, len));
  FAILS(TOO_FEW_SHARDS, srfc_decode(codec, NULL, 0, each, s.decoded, len));

  FAILS(OVERFLOW, srfc_encode(codec, s.message, SIZE_MAX, s.shards, N, each));
  FAILS(OVERFLOW, srfc_encode(codec, s.message, len, s.shards, N, SIZE_MAX));
  FAILS(OVERFLOW, srfc_decode(codec, s.view, N, SIZE_MAX - 7, s.decoded, len));
  FAILS(INDEX_OUT_OF_RANGE, srfc_decode(codec, s.view, SIZE_MAX, each, s.decoded, len));
  FAILS(INDEX_OUT_OF_RANGE, srfc_repair(codec, 65536, s.view, N, each, 0, s.rebuilt));
  FAILS(WRONG_SHARD_COUNT, srfc_encode(codec, s.message, len, s.shards, N - 1, each));
  FAILS(WRONG_LENGTH, srfc_encode(codec, s.message, len, s.shards, N, each - 15));
  FAILS(WRONG_LENGTH, srfc_decode(codec, s.view, N, each, s.decoded, len / 2));
  FAILS(WRONG_LENGTH, srfc_encode_with_randomness(codec, s.message, len, NULL, 0, s.shards, N, each));
  FAILS(WRONG_LENGTH, srfc_seal(codec, s.message, len, s.shards, N, each));
  FAILS(RANGE, srfc_decode_range(codec, s.view, N, each, len, SIZE_MAX, s.decoded, 2));
  FAILS(INVALID_ARGUMENT, srfc_repair(codec, 3, s.view, N, each, 2, s.rebuilt));

  SAYS(OVERLAP, "message overlaps shards[19]", srfc_decode(codec, s.view, N, each, s.shards[N - 1] + each - 1, len));
  FAILS(OVERLAP, srfc_repair(codec, 3, s.view, N, each, 0, s.shards[4] - each + 1));
  FAILS(OVERLAP, srfc_repair(codec, 3, s.view, N, each, 0, (uint8_t *)s.view));
  for (int i = 0; i < N; i++) outs[i] = block + i * each;
  OK(srfc_encode(codec, s.message, len, outs, N, each));
  FAILS(OVERLAP, srfc_encode(codec, block + each, len, outs, N, each));
  outs[7]--;
  FAILS(OVERLAP, srfc_encode(codec, s.message, len, outs, N, each));
  outs[7] = outs[0];
  FAILS(OVERLAP, srfc_refresh(codec, outs, N, each));

  CHECK(s.decoded[0] == 0xee && s.decoded[len - 1] == 0xee);
  OK(srfc_decode(codec, s.view, N, each, s.decoded, len));
  CHECK(!memcmp(s.decoded, s.message, len));
  release(block, N * each);
  stripe_free(&s);
}

static void test_lists(srfc_codec *codec) {
  uint32_t all[N], helpers[N], leaked;
  size_t count = 0;
  for (uint32_t i = 0; i < N; i++) all[i] = i;
  FAILS(BUFFER_TOO_SMALL, srfc_repair_helpers(codec, 0, all, N, 0, NULL, &count));
  CHECK(count == 3);
  FAILS(NULL, srfc_repair_helpers(codec, 0, all, N, 0, NULL, &count));
  FAILS(NULL, srfc_repair_helpers(codec, 0, all, N, 0, helpers, NULL));
  FAILS(WIDE_REPAIR_NEEDED, srfc_repair_helpers(codec, 0, all, 12, 0, helpers, &count));
  FAILS(OVERFLOW, srfc_exposure(codec, all, SIZE_MAX / 8, &leaked));
  FAILS(NO_SUCH_GROUP, srfc_group_helpers(codec, 0, 5, helpers, &count));
  OK(srfc_exposure(codec, NULL, 0, &leaked));
  FAILS(BACKEND, srfc_codec_set_backend(codec, "mmx"));
  FAILS(PARAMETER_TOO_LARGE, srfc_codec_set_threads(codec, UINT32_MAX));
}

void test_misuse(void) {
  srfc_params params = profile(SRFC_PROFILE_DEFAULT);
  srfc_codec *codec;
  OK(srfc_codec_new(&params, &codec));
  test_params();
  test_buffers(codec);
  test_lists(codec);
  CHECK(srfc_shard_len(NULL, 1) == SIZE_MAX && srfc_shard_len(codec, SIZE_MAX) == SIZE_MAX);
  CHECK(srfc_sealed_len(codec, SIZE_MAX) > SIZE_MAX / 7 && !*srfc_backend(NULL));
  for (int status = -1; status <= SRFC_ERR_STREAM; status++) CHECK(strcmp(srfc_strerror(status), srfc_strerror(status + 1)));
  srfc_codec_free(codec);
  srfc_codec_free(NULL);
  srfc_plan_free(NULL);
}
