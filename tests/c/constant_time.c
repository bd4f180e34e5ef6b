/* Under valgrind, with the message, the pads and any key marked undefined, any branch or address that depends on
 * them is reported. With an argument it plants a table look-up, to show that one would be. */
#include "support.h"

#include <sys/uio.h>
#include <valgrind/memcheck.h>

static volatile uint8_t table[256];

static void run(const srfc_codec *codec, size_t len, uint32_t losses, int planted) {
  stripe s = stripe_new(codec, len);
  size_t pads_len = srfc_randomness_len(codec, len), key_len = srfc_key_share_len(codec) ? 32 : 0;
  uint8_t *pads = guarded(pads_len), bits;
  VALGRIND_MAKE_MEM_UNDEFINED(s.message, len);
  VALGRIND_MAKE_MEM_UNDEFINED(pads, pads_len);
  const struct iovec from[] = {{s.message, 70}, {s.message + 70, len - 70}}, to[] = {{s.decoded, 9}, {s.decoded + 9, len - 9}};
  if (len < 100000) {
    OK(srfc_encodev(codec, from, 2, s.shards, N, s.shard_len));
    OK(srfc_decodev(codec, s.view, N, s.shard_len, to, 2));
    OK(srfc_repair_many(codec, (uint32_t[]){0, 1}, 2, s.view, N, s.shard_len, SRFC_ALLOW_WIDE_REPAIR, s.shards));
  }
  OK(srfc_encode(codec, s.message, len, s.shards, N, s.shard_len));
  OK(srfc_encode_with_randomness(codec, s.message, len, pads, pads_len, s.shards, N, s.shard_len));
  OK(srfc_refresh_with_randomness(codec, pads, pads_len - key_len, s.shards, N, s.shard_len));
  for (uint32_t lost = 0; lost < losses; lost++) {
    OK(srfc_decode(codec, s.view, N, s.shard_len, s.decoded, len));
    s.view[lost] = NULL;
    OK(srfc_repair(codec, lost, s.view, N, s.shard_len, SRFC_ALLOW_WIDE_REPAIR, s.rebuilt));
  }
  /* The marks came all the way through, so valgrind was watching these bytes. */
  CHECK(VALGRIND_GET_VBITS(s.decoded + len - 1, &bits, 1) == 1 && bits != 0);
  if (planted) table[0] = table[s.decoded[len - 1]];
  release(pads, pads_len);
  stripe_free(&s);
}

static void run_vector(const char *name, const char *backend) {
  enum { LEN = 50000 };
  srfc_vector *code;
  OK(srfc_vector_named(name, &code));
  OK(srfc_vector_set_backend(code, backend));
  size_t shard_len = srfc_vector_shard_len(code, LEN), pads_len = srfc_vector_randomness_len(code, LEN);
  uint8_t *message = guarded(LEN), *pads = guarded(pads_len), *memory = guarded((N + 1) * shard_len), *shards[N], bits;
  const uint8_t *view[N];
  for (size_t i = 0; i < N; i++) view[i] = shards[i] = memory + i * shard_len;
  VALGRIND_MAKE_MEM_UNDEFINED(message, LEN);
  VALGRIND_MAKE_MEM_UNDEFINED(pads, pads_len);
  OK(srfc_vector_encode_with_randomness(code, message, LEN, pads, pads_len, shards, N, shard_len));
  view[3] = NULL;
  OK(srfc_vector_repair(code, 3, view, N, shard_len, 0, memory + N * shard_len));
  OK(srfc_vector_decode(code, view, N, shard_len, message, LEN));
  CHECK(VALGRIND_GET_VBITS(message + LEN - 1, &bits, 1) == 1 && bits != 0);
  release(message, LEN);
  release(pads, pads_len);
  release(memory, (N + 1) * shard_len);
  srfc_vector_free(code);
}

int main(int argc, char **argv) {
  (void)argv;
  CHECK(RUNNING_ON_VALGRIND);
  for (size_t i = 0; srfc_available_backend(i); i++) {
    for (uint32_t variant = 0; variant < 6; variant++) {
      srfc_params params = profile(variant < 4 ? SRFC_PROFILE_LRC : SRFC_PROFILE_COMPACT);
      params.field = variant % 2;
      params.precode = variant / 2 % 2;
      srfc_codec *codec;
      OK(srfc_codec_new(&params, &codec));
      OK(srfc_codec_set_backend(codec, srfc_available_backend(i)));
      run(codec, 100, 7, argc > 1);
      run(codec, srfc_row_len(codec) + 1000, 7, 0);
      if (i == 0 && variant == 0 && argc == 1) run(codec, 10 << 20, 1, 0); /* streamed */
      srfc_codec_free(codec);
    }
    /* These two shapes have loops of their own. */
    for (int disks = 0; disks < 2; disks++) {
      srfc_params params = profile(disks ? SRFC_PROFILE_DISKS : SRFC_PROFILE_DEFAULT);
      params.total_shards = N;
      srfc_codec *codec;
      OK(srfc_codec_new(&params, &codec));
      OK(srfc_codec_set_backend(codec, srfc_available_backend(i)));
      run(codec, 4096, 1, 0);
      run(codec, srfc_row_len(codec) + 2000, 1, 0);
      srfc_codec_free(codec);
    }
    run_vector(SRFC_VECTOR_LAYERED, srfc_available_backend(i));
    run_vector(SRFC_VECTOR_MSR, srfc_available_backend(i));
    printf("%s: checked\n", srfc_available_backend(i));
  }
  return 0;
}
