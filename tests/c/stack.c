/* Runs each call that has a key on a stack of its own, and then searches that stack for the key. It also measures how
 * much of the stack the calls use. Link it with libsrfc.a and -Wl,--wrap=syscall, through which it learns the keys. */
#define _GNU_SOURCE
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/uio.h>

#include <srfc.h>

#define CHECK(condition) ((condition) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #condition), exit(1)))

enum { KEY = 32, PIECE = 8, MOST_KEYS = 256, STACK = 256 << 10, PAINT = 0xa5, N = 20 };
/* What docs/security.md promises. */
enum { PROMISED_STACK = 64 << 10 };

static uint8_t keys[MOST_KEYS][KEY];
static size_t key_count;

/* A key, or a salt, is a draw of 32 bytes, which may come after a split id. It is copied byte by byte, so that no register
 * here holds much of it. */
long __real_syscall(long number, ...);
long __wrap_syscall(long number, long first, long second, long third, long fourth, long fifth, long sixth) {
  long result = __real_syscall(number, first, second, third, fourth, fifth, sixth);
  if (number == SYS_getrandom && (result == KEY || result == 16 + KEY)) {
    size_t slot = __atomic_fetch_add(&key_count, 1, __ATOMIC_RELAXED);
    CHECK(slot < MOST_KEYS);
    for (size_t i = 0; i < KEY; i++) keys[slot][i] = ((volatile uint8_t *)first)[(size_t)result - KEY + i];
  }
  return result;
}

typedef enum { ENCODEV, DECODEV, ENCODE, DECODE, RANGE, PREPARED, REFRESH, SEAL, OPEN, PLANTED } call;
static const char *const NAMES[] = {"encodev", "decodev", "encode", "decode", "range", "prepared", "refresh", "seal", "open", "planted"};

static struct {
  call call;
  srfc_codec *codec;
  uint8_t *message, *shards[N];
  size_t len;
  /* Where the stack stood before the call. */
  const uint8_t *top;
} job;

static void ignore(int signal) { (void)signal; }

static __attribute__((noinline)) void plant(void) {
  volatile uint8_t deep[8192];
  for (size_t i = 0; i < KEY; i++) deep[i] = keys[0][i];
  (void)deep;
}

static void *run(void *unused) {
  const uint8_t *const *view = (const uint8_t *const *)job.shards;
  size_t len = job.len, shard_len = srfc_shard_len(job.codec, len), sealed_len = srfc_sealed_len(job.codec, len), lens[N];
  uint32_t all[N];
  const struct iovec pieces[] = {{job.message, len / 3}, {job.message + len / 3, len - len / 3}};
  srfc_plan *plan = NULL;
  for (uint32_t i = 0; i < N; i++) all[i] = i, lens[i] = sealed_len;
  job.top = __builtin_frame_address(0);
  switch (job.call) {
    case ENCODEV: CHECK(!srfc_encodev(job.codec, pieces, 2, job.shards, N, shard_len)); break;
    case DECODEV: CHECK(!srfc_decodev(job.codec, view, N, shard_len, pieces, 2)); break;
    case ENCODE: CHECK(!srfc_encode(job.codec, job.message, len, job.shards, N, shard_len)); break;
    case DECODE: CHECK(!srfc_decode(job.codec, view, N, shard_len, job.message, len)); break;
    case RANGE: CHECK(!srfc_decode_range(job.codec, view, N, shard_len, len, len / 2, job.message, len / 3)); break;
    case PREPARED:
      CHECK(!srfc_prepare_decode(job.codec, all + 1, N - 1, &plan));
      CHECK(!srfc_plan_run(plan, view, N, shard_len, job.message, len));
      break;
    case REFRESH: CHECK(!srfc_refresh(job.codec, job.shards, N, shard_len)); break;
    case SEAL: CHECK(!srfc_seal(job.codec, job.message, len, job.shards, N, sealed_len)); break;
    case OPEN: CHECK(!srfc_open(view, lens, N, job.message, &len, NULL)); break;
    case PLANTED: plant(); break;
  }
  srfc_plan_free(plan);
  /* A signal saves the registers on the stack. */
  if (unused) raise(SIGUSR1);
  return NULL;
}

/* Returns how many pieces of keys the call leaves, and raises `deepest` to the stack that it used. */
static size_t left_by(call call, int signalled, size_t *deepest) {
  static uint8_t stack[STACK] __attribute__((aligned(4096)));
  pthread_attr_t attributes;
  pthread_t thread;
  memset(stack, PAINT, STACK);
  job.call = call;
  CHECK(!pthread_attr_init(&attributes) && !pthread_attr_setstack(&attributes, stack, STACK));
  CHECK(!pthread_create(&thread, &attributes, run, signalled ? &job : NULL) && !pthread_join(thread, NULL));
  pthread_attr_destroy(&attributes);

  const uint8_t *bottom = stack;
  while (*bottom == PAINT) bottom++;
  if ((size_t)(job.top - bottom) > *deepest) *deepest = (size_t)(job.top - bottom);
  /* A key may start with bytes that look like the paint. */
  CHECK(bottom > stack + KEY);
  bottom -= KEY;
  size_t found = 0;
  for (size_t key = 0; key < key_count; key++)
    for (size_t at = 0; at < KEY; at += PIECE) {
      const uint8_t *piece = memmem(bottom, (size_t)(job.top - bottom), keys[key] + at, PIECE);
      if (piece && call != PLANTED) printf("%s: key %zu is %td bytes down\n", NAMES[call], key, job.top - piece);
      found += piece != NULL;
    }
  return found;
}

static size_t try_calls(size_t len, size_t *deepest) {
  size_t found = 0;
  job.len = len;
  job.message = calloc(len + 1, 1);
  for (size_t i = 0; i < N; i++) job.shards[i] = malloc(srfc_sealed_len(job.codec, len));
  for (int signalled = 0; signalled < 2; signalled++) {
    key_count = 0;
    for (call call = ENCODEV; call < PLANTED; call++) found += left_by(call, signalled, deepest);
    CHECK(key_count > 0);
  }
  CHECK(left_by(PLANTED, 0, deepest) == KEY / PIECE);
  for (size_t i = 0; i < N; i++) free(job.shards[i]);
  free(job.message);
  return found;
}

int main(void) {
  static const size_t lens[] = {0, 100, 4096, 100000, 2 << 20};
  int failed = 0;
  signal(SIGUSR1, ignore);
  for (size_t backend = 0; srfc_available_backend(backend); backend++) {
    const char *name = srfc_available_backend(backend);
    size_t deepest = 0;
    CHECK(!setenv("SRFC_BACKEND", name, 1));
    for (uint32_t variant = 0; variant < 4; variant++) {
      srfc_params params;
      CHECK(!srfc_profile(variant % 2 ? SRFC_PROFILE_COMPACT : SRFC_PROFILE_DEFAULT, &params, sizeof params));
      params.field = variant / 2;
      CHECK(!srfc_codec_new(&params, &job.codec) && !srfc_codec_set_threads(job.codec, 2));
      for (size_t i = 0; i < sizeof lens / sizeof *lens; i++) {
        size_t found = try_calls(lens[i], &deepest);
        if (found) printf("%s, variant %u, %zu bytes: %zu pieces of keys are left\n", name, variant, lens[i], found);
        failed |= found > 0;
      }
      srfc_codec_free(job.codec);
    }
    printf("%s: the calls use up to %zu bytes of stack\n", name, deepest);
    failed |= deepest > PROMISED_STACK;
  }
  return failed;
}
