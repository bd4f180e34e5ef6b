/* The C interface's tests. CI runs them under valgrind and under AddressSanitizer. */
#include "support.h"

/* Every length of last row that matters to a vector, in both fields, on each back end that can run here. */
static void test_buffer_ends(const char *backend) {
  const char *names[] = {SRFC_PROFILE_DEFAULT, SRFC_PROFILE_LRC, SRFC_PROFILE_COMPACT};
  for (uint32_t variant = 0; variant < 6; variant++) {
    srfc_params params = profile(names[variant / 2]);
    params.field = variant % 2;
    params.precode = variant / 2 % 2;
    srfc_codec *codec;
    OK(srfc_codec_new(&params, &codec));
    OK(srfc_codec_set_backend(codec, backend));
    CHECK(!strcmp(srfc_backend(codec), backend));
    size_t row = srfc_row_len(codec);
    size_t lengths[] = {0, 1, 91, 360, 450, 3000, row - 91, row - 1, row, row + 1, 3 * row + 777};
    for (uint32_t i = 0; i < sizeof lengths / sizeof *lengths; i++) round_trip(codec, lengths[i], i, i % 6);
    /* Large enough to stream. Only a buffer of whole lines would be aligned, and these are not. */
    if (variant % 4 == 0 && strcmp(backend, "portable")) round_trip(codec, (10 << 20) + 1, 2, 1);
    srfc_codec_free(codec);
  }
  printf("%s: ok\n", backend);
}

int main(void) {
  test_threads_and_fork(); /* First, so that its threads are the library's first users. */
  test_every_call();
  test_misuse();
  for (size_t i = 0; srfc_available_backend(i); i++) test_buffer_ends(srfc_available_backend(i));
  return 0;
}
