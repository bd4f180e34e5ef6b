/* What the C tests share: checks, and buffers that end at a guard page. */
#ifndef SUPPORT_H
#define SUPPORT_H

#ifndef _DEFAULT_SOURCE
#define _DEFAULT_SOURCE
#endif
#include <srfc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define CHECK(condition)                                                                    \
  do {                                                                                      \
    if (!(condition)) {                                                                     \
      fprintf(stderr, "%s:%d: %s [%s]\n", __FILE__, __LINE__, #condition, srfc_last_error()); \
      exit(1);                                                                              \
    }                                                                                       \
  } while (0)
#define OK(call) CHECK((call) == SRFC_OK)
#define FAILS(status, call) CHECK((call) == SRFC_ERR_##status)
#define SAYS(status, text, call) CHECK((call) == SRFC_ERR_##status && strstr(srfc_last_error(), text))

enum { N = 20 };

static inline size_t whole_pages(size_t len) {
  size_t page = (size_t)sysconf(_SC_PAGESIZE);
  return (len + page - 1) / page * page;
}

/* `len` dirty bytes. Touching the byte after them is a segmentation fault. */
static inline uint8_t *guarded(size_t len) {
  size_t room = whole_pages(len), page = whole_pages(1);
  uint8_t *base = (uint8_t *)mmap(NULL, room + 2 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  CHECK(base != MAP_FAILED && mprotect(base + page, room, PROT_READ | PROT_WRITE) == 0);
  uint8_t *start = base + page + room - len;
  for (size_t i = 0; i < len; i++) start[i] = (uint8_t)(i * 131 + len + (i >> 9));
  return start;
}

static inline void release(uint8_t *start, size_t len) {
  size_t room = whole_pages(len), page = whole_pages(1);
  CHECK(munmap(start + len - room - page, room + 2 * page) == 0);
}

static inline srfc_params profile(const char *name) {
  srfc_params params;
  OK(srfc_profile(name, &params, sizeof params));
  return params;
}

/* A message with its N shards, and room to decode and repair into. */
typedef struct {
  size_t len, shard_len;
  uint8_t *message, *decoded, *rebuilt, *shards[N];
  const uint8_t *view[N];
} stripe;

static inline stripe stripe_new(const srfc_codec *codec, size_t len) {
  stripe s = {len, srfc_shard_len(codec, len), guarded(len), guarded(len), NULL, {0}, {0}};
  s.rebuilt = guarded(s.shard_len);
  memset(s.decoded, 0xee, len);
  for (int i = 0; i < N; i++) s.view[i] = s.shards[i] = guarded(s.shard_len);
  return s;
}

static inline void stripe_free(stripe *s) {
  for (int i = 0; i < N; i++) release(s->shards[i], s->shard_len);
  release(s->message, s->len);
  release(s->decoded, s->len);
  release(s->rebuilt, s->shard_len);
}

/* Encodes, loses `losses` shards from `first` on, then decodes and repairs. */
static inline void round_trip(const srfc_codec *codec, size_t len, uint32_t first, uint32_t losses) {
  stripe s = stripe_new(codec, len);
  OK(srfc_encode(codec, s.message, len, s.shards, N, s.shard_len));
  for (uint32_t i = 0; i < losses; i++) s.view[(first + 3 * i) % N] = NULL;
  OK(srfc_decode(codec, s.view, N, s.shard_len, s.decoded, len));
  OK(srfc_repair(codec, first, s.view, N, s.shard_len, SRFC_ALLOW_WIDE_REPAIR, s.rebuilt));
  CHECK(!memcmp(s.decoded, s.message, len) && !memcmp(s.rebuilt, s.shards[first], s.shard_len));
  stripe_free(&s);
}

void test_every_call(void);
void test_misuse(void);
void test_threads_and_fork(void);

#endif
