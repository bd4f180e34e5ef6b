/* First use from many threads, shared objects, threads only when asked for, and fork. */
#include "support.h"

#include <dirent.h>
#include <pthread.h>
#include <sys/wait.h>
#include <valgrind/valgrind.h>

enum { THREADS = 8, LARGE = 600000 };

static pthread_barrier_t start;
static srfc_codec *shared_codec;
static srfc_plan *shared_plan;

static void *use_own_codec(void *number) {
  srfc_codec *codec;
  pthread_barrier_wait(&start);
  srfc_params params = profile(SRFC_PROFILE_DEFAULT);
  OK(srfc_codec_new(&params, &codec));
  round_trip(codec, 7000, *(uint32_t *)number, 3);
  srfc_codec_free(codec);
  return NULL;
}

static void *use_shared_objects(void *number) {
  stripe s = stripe_new(shared_codec, 9000);
  pthread_barrier_wait(&start);
  for (uint32_t i = 0; i < 10; i++) {
    round_trip(shared_codec, 7000, *(uint32_t *)number + i, 4);
    OK(srfc_encode(shared_codec, s.message, s.len, s.shards, N, s.shard_len));
    OK(srfc_plan_run(shared_plan, s.view, N, s.shard_len, s.decoded, s.len));
    CHECK(!memcmp(s.decoded, s.message, s.len));
  }
  stripe_free(&s);
  return NULL;
}

static void in_parallel(void *(*work)(void *)) {
  pthread_t threads[THREADS];
  uint32_t numbers[THREADS];
  CHECK(!pthread_barrier_init(&start, NULL, THREADS));
  for (uint32_t i = 0; i < THREADS; i++) {
    numbers[i] = i;
    CHECK(!pthread_create(&threads[i], NULL, work, &numbers[i]));
  }
  for (int i = 0; i < THREADS; i++) CHECK(!pthread_join(threads[i], NULL));
  pthread_barrier_destroy(&start);
}

static int thread_count(void) {
  int entries = 0;
  DIR *tasks = opendir("/proc/self/task");
  CHECK(tasks);
  while (readdir(tasks)) entries++;
  closedir(tasks);
  return entries - 2;
}

/* A thread that has been joined takes a moment to go. */
static void await_one_thread(void) {
  for (int waited = 0; thread_count() > 1; waited++) {
    CHECK(waited < 3000);
    usleep(10000);
  }
}

/* The child must work, must not hang, and must not repeat its parent's pads. */
static void use_after_fork(srfc_codec *codec) {
  int ends[2], status;
  stripe s = stripe_new(codec, 1000);
  CHECK(!pipe(ends) && !fflush(NULL));
  pid_t child = fork();
  CHECK(child >= 0);
  OK(srfc_encode(codec, s.message, s.len, s.shards, N, s.shard_len));
  if (child == 0) {
    alarm(120);
    round_trip(codec, LARGE, 1, 2);
    srfc_codec_free(codec);
    CHECK(write(ends[1], s.shards[0], s.shard_len) == (ssize_t)s.shard_len && VALGRIND_COUNT_ERRORS == 0);
    /* Not exit(): a leak check would find the memory of the parent's threads, which a child cannot free. */
    CHECK(execlp("true", "true", (char *)NULL) == 0);
  }
  CHECK(waitpid(child, &status, 0) == child && status == 0);
  CHECK(read(ends[0], s.rebuilt, s.shard_len) == (ssize_t)s.shard_len && memcmp(s.rebuilt, s.shards[0], s.shard_len));
  CHECK(!close(ends[0]) && !close(ends[1]));
  stripe_free(&s);
}

void test_threads_and_fork(void) {
  in_parallel(use_own_codec);

  srfc_params params = profile(SRFC_PROFILE_DEFAULT);
  const uint32_t available[] = {1, 2, 3, 5, 6, 7, 8, 10, 11, 12, 13, 14, 15, 17, 19};
  OK(srfc_codec_new(&params, &shared_codec));
  OK(srfc_prepare_decode(shared_codec, available, 15, &shared_plan));
  in_parallel(use_shared_objects);
  srfc_plan_free(shared_plan);

  await_one_thread();
  round_trip(shared_codec, LARGE, 0, 1);
  CHECK(thread_count() == 1);
  use_after_fork(shared_codec);

  OK(srfc_codec_set_threads(shared_codec, 3));
  round_trip(shared_codec, LARGE, 0, 1);
  CHECK(thread_count() == 3);
  use_after_fork(shared_codec);
  round_trip(shared_codec, LARGE, 0, 1);
  srfc_codec_free(shared_codec);
  await_one_thread();
}
