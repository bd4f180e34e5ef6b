/* Sealed shards with places: no one place can forge the data, or collect it. */
#include "support.h"

enum { PLACES = 5, LEN = 1000, FORGED = 10 };

static uint8_t *files[N + FORGED];
static const uint8_t *view[N + FORGED];
static size_t lens[N + FORGED];
static uint32_t places[N + FORGED];

static void seal(const srfc_codec *codec, const uint8_t *data, size_t first, size_t count) {
  size_t len = srfc_sealed_len(codec, LEN);
  uint8_t *all[N];
  for (size_t i = 0; i < N; i++) all[i] = guarded(len);
  OK(srfc_seal(codec, data, LEN, all, N, len));
  for (size_t i = 0; i < count; i++) {
    view[first + i] = files[first + i] = all[i];
    lens[first + i] = len;
  }
}

int main(void) {
  srfc_params params = profile(SRFC_PROFILE_DEFAULT);
  srfc_codec *codec;
  OK(srfc_codec_new(&params, &codec));
  uint8_t *data = guarded(LEN), other[LEN] = {0}, opened[LEN];
  seal(codec, data, 0, N);
  seal(codec, other, N, FORGED);
  for (uint32_t i = 0; i < N; i++) places[i] = i % PLACES;

  /* Place 0 holds a whole split of its own. Only the places can tell which one is meant. */
  uint32_t states[N + FORGED];
  size_t len = LEN;
  FAILS(MIXED_SPLITS, srfc_open(view, lens, N + FORGED, opened, &len, NULL));
  OK(srfc_open_placed(view, lens, places, N + FORGED, opened, &len, states));
  CHECK(len == LEN && !memcmp(opened, data, LEN));
  CHECK(states[0] == SRFC_SHARD_GOOD && states[N] == SRFC_SHARD_FOREIGN);
  FAILS(MIXED_SPLITS, srfc_open_placed(view + N - 1, lens + N - 1, places + N - 1, 1 + FORGED, opened, &len, NULL));
  FAILS(TOO_FEW_SHARDS, srfc_open_placed(view, lens, places, 9, opened, &len, states));
  CHECK(states[0] == SRFC_SHARD_UNCHECKED);

  /* Shard 6 returns to its place. Shard 9's place cannot be written to, and a new shard would crowd any. */
  uint32_t targets[] = {6, 9, N}, chosen[3];
  view[6] = view[9] = NULL;
  OK(srfc_choose_places(view, lens, places, N, PLACES - 1, targets, chosen, 3));
  CHECK(chosen[0] == 1 && chosen[1] == SRFC_NO_PLACE && chosen[2] == SRFC_NO_PLACE);
  FAILS(NULL, srfc_choose_places(view, lens, places, N, PLACES, targets, NULL, 3));
  FAILS(INDEX_OUT_OF_RANGE, srfc_choose_places(view, lens, places, N, 1u << 20, targets, chosen, 3));
  srfc_codec_free(codec);
  return 0;
}
