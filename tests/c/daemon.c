/* What daemons do to a process must not repeat a pad or hang a call. CI links this statically too. */
#define _GNU_SOURCE
#include "support.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <signal.h>
#include <stddef.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>

enum { SHARD_LEN = 15 };

static srfc_codec *codec;
static const char *program;

/* With a message of zeros, a shard is nothing but pads. */
static srfc_status encode_zeros(uint8_t *first_shard) {
  static uint8_t message[90], room[N][SHARD_LEN];
  uint8_t *shards[N];
  for (int i = 0; i < N; i++) shards[i] = i ? room[i] : first_shard;
  return srfc_encode(codec, message, sizeof message, shards, N, SHARD_LEN);
}

static void in_child(void (*work)(uint8_t *), uint8_t *shared) {
  pid_t child = fork();
  if (child == 0) {
    work(shared);
    _exit(0);
  }
  int status;
  CHECK(child > 0 && waitpid(child, &status, 0) == child && status == 0);
}

static void reuse_descriptors(uint8_t *shard) {
  for (int descriptor = 3; descriptor < 64; descriptor++) close(descriptor);
  CHECK(open(program, O_RDONLY) >= 0);
  OK(encode_zeros(shard));
}

static void lose_dev(uint8_t *shard) {
  CHECK(!chroot("/proc/self/fdinfo"));
  reuse_descriptors(shard);
}

static void forbid_getrandom(uint8_t *shard) {
  struct sock_filter rules[] = {
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_getrandom, 0, 1),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | ENOSYS),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
  };
  struct sock_fprog filter = {sizeof rules / sizeof *rules, rules};
  CHECK(!prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) && !prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter));
  FAILS(RANDOMNESS, encode_zeros(shard));

  /* A refresh that fails leaves shards that still decode. */
  stripe s = stripe_new(codec, 9000);
  uint8_t *pads = guarded(4 * s.shard_len);
  OK(srfc_encode_with_randomness(codec, s.message, s.len, pads, 4 * s.shard_len, s.shards, N, s.shard_len));
  FAILS(RANDOMNESS, srfc_refresh(codec, s.shards, N, s.shard_len));
  OK(srfc_decode(codec, s.view, N, s.shard_len, s.decoded, s.len));
  CHECK(!memcmp(s.decoded, s.message, s.len));
}

static void give_up(int signal) { _exit(signal); }

static void encode_with_threads(uint8_t *unused) {
  (void)unused;
  CHECK(getpid() == 1);
  signal(SIGALRM, give_up);
  alarm(60);
  stripe s = stripe_new(codec, 4 << 20);
  OK(srfc_encode(codec, s.message, s.len, s.shards, N, s.shard_len));
  srfc_codec_free(codec);
}

/* This process has id 1 and threads. Its child has id 1 too, and none of them. */
static void start_threads_and_nest(uint8_t *unused) {
  CHECK(getpid() == 1);
  OK(srfc_codec_set_threads(codec, 2));
  CHECK(!unshare(CLONE_NEWPID));
  in_child(encode_with_threads, unused);
}

static void become_process_1(uint8_t *unused) {
  CHECK(!unshare(CLONE_NEWPID));
  in_child(start_threads_and_nest, unused);
}

int main(int argc, char **argv) {
  srfc_params params = profile(SRFC_PROFILE_DEFAULT);
  OK(srfc_codec_new(&params, &codec));
  program = argv[argc - 1];
  uint8_t *seen = mmap(NULL, 2 * SHARD_LEN, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  OK(encode_zeros(seen));
  in_child(reuse_descriptors, seen);
  in_child(reuse_descriptors, seen + SHARD_LEN);
  CHECK(memcmp(seen, seen + SHARD_LEN, SHARD_LEN));
  in_child(forbid_getrandom, seen);

  CHECK(geteuid() == 0 || !unshare(CLONE_NEWUSER));
  program = "/";
  in_child(lose_dev, seen);
  in_child(become_process_1, seen);
  return 0;
}
