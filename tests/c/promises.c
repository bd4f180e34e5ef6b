/* The sentences of srfc.h that no other test would notice the loss of. */
#include "support.h"

#include <pthread.h>
#include <signal.h>

static const uint32_t ALL[N] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19};

static srfc_codec *default_codec(void) {
  srfc_params params = profile(SRFC_PROFILE_DEFAULT);
  srfc_codec *codec;
  OK(srfc_codec_new(&params, &codec));
  return codec;
}

static void plans_outlive_their_codec(void) {
  srfc_codec *codec = default_codec();
  srfc_plan *plan;
  stripe s = stripe_new(codec, 5000);
  OK(srfc_encode(codec, s.message, s.len, s.shards, N, s.shard_len));
  OK(srfc_prepare_decode(codec, ALL + 4, N - 4, &plan));
  srfc_codec_free(codec);
  OK(srfc_plan_run(plan, s.view, N, s.shard_len, s.decoded, s.len));
  CHECK(!memcmp(s.decoded, s.message, s.len));
  srfc_plan_free(plan);
  stripe_free(&s);
}

static void *fail_elsewhere(void *unused) {
  CHECK(!*srfc_last_error());
  FAILS(NULL, srfc_codec_new(NULL, NULL));
  return unused;
}

static void the_last_error_belongs_to_its_thread(void) {
  srfc_params params;
  pthread_t thread;
  FAILS(INVALID_ARGUMENT, srfc_profile("no-such-name", &params, sizeof params));
  CHECK(!pthread_create(&thread, NULL, fail_elsewhere, NULL) && !pthread_join(thread, NULL));
  CHECK(strstr(srfc_last_error(), "no-such-name"));
}

static void the_stated_capacities_are_enough(const srfc_codec *codec) {
  uint32_t available[N], helpers[N];
  for (uint32_t first_lost = 0; first_lost < N; first_lost++) {
    size_t left = 0, count = srfc_decode_rank(codec), offset, len;
    for (uint32_t i = 6; i < N; i++) available[left++] = (first_lost + i) % N;
    OK(srfc_range_helpers(codec, 9000, 0, 9000, available, left, helpers, &count, &offset, &len));
    count = srfc_outer_shards(codec);
    OK(srfc_repair_helpers(codec, first_lost, available, left, SRFC_ALLOW_WIDE_REPAIR, helpers, &count));
  }
}

/* Changes one bit of a share of a single frame, and its CRC to match: a CRC is linear. */
static void alter(uint8_t *file, size_t len) {
  uint32_t change = 1;
  for (int bit = 0; bit < 8; bit++) change = change >> 1 ^ (change & 1) * 0x82f63b78;
  file[len - 1] ^= 1;
  for (int byte = 0; byte < 4; byte++) file[140 + byte] ^= (uint8_t)(change >> 8 * byte);
}

static void sealed_shards_do_as_stated(const srfc_codec *codec) {
  enum { LEN = 1000, TARGET = 5 };
  size_t each = srfc_sealed_len(codec, LEN), lens[N], len = each, count = N;
  uint8_t *data = guarded(LEN), *opened = guarded(6 * each), *files[N];
  const uint8_t *view[N];
  uint32_t helpers[N], states[N];
  for (int i = 0; i < N; i++) {
    view[i] = files[i] = guarded(each);
    lens[i] = each;
  }
  OK(srfc_seal(codec, data, LEN, files, N, each));
  OK(srfc_repair_helpers(codec, TARGET, ALL, N, 0, helpers, &count));

  /* After an error, what was written is zeroed. */
  view[TARGET] = NULL;
  files[helpers[0]][each - 1] ^= 1;
  FAILS(DAMAGED, srfc_sealed_repair(TARGET, view, lens, N, 0, files[TARGET], &len));
  for (int i = 0; i < 136; i++) CHECK(files[TARGET][i] == 0);
  files[helpers[0]][each - 1] ^= 1;

  /* A repair passes on an altered helper's change, and srfc_open() names both. */
  alter(files[helpers[0]], each);
  OK(srfc_check(files[helpers[0]], each, NULL, 0, NULL, 0));
  OK(srfc_sealed_repair(TARGET, view, lens, N, 0, files[TARGET], &len));
  view[TARGET] = files[TARGET];
  len = 6 * each;
  OK(srfc_open(view, lens, N, opened, &len, states));
  CHECK(len == LEN && !memcmp(opened, data, LEN));
  for (uint32_t i = 0; i < N; i++) CHECK(states[i] == (i == TARGET || i == helpers[0] ? SRFC_SHARD_ALTERED : SRFC_SHARD_GOOD));
}

int main(void) {
  srfc_codec *codec = default_codec();
  OK(srfc_codec_set_threads(codec, 2));
  plans_outlive_their_codec();
  the_last_error_belongs_to_its_thread();
  the_stated_capacities_are_enough(codec);
  sealed_shards_do_as_stated(codec);
  srfc_codec_free(codec);
  for (int number = 1; number < 32; number++) {
    struct sigaction action;
    CHECK(sigaction(number, NULL, &action) || action.sa_handler == SIG_DFL || action.sa_handler == SIG_IGN);
  }
  return 0;
}
