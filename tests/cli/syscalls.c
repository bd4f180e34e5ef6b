/* Runs a command with some of its system calls changed, on Linux 5.5 or later.
 *
 *   syscalls kill N COMMAND...   kills it at its Nth sync, link, rename or unlink
 *   syscalls fail N COMMAND...   makes that call fail with EIO
 *   syscalls die N COMMAND...    makes that call and all later ones fail
 *   syscalls close 0 COMMAND...  makes every close after a sync fail with ENOSPC
 *   syscalls plain 0 COMMAND...  takes away hard links and the flags of rename
 *
 * The exit status is the command's, 137 if it was killed, or 100 if it made fewer than N such calls. */
#define _GNU_SOURCE
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <signal.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>

#define WATCH(call) \
  BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_##call, 0, 1), BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_USER_NOTIF)

static int listen_to_own_calls(void) {
  struct sock_filter rules[] = {
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
#ifdef SYS_rename
      WATCH(rename), WATCH(unlink),
#endif
      WATCH(fsync), WATCH(linkat), WATCH(renameat), WATCH(renameat2), WATCH(unlinkat), WATCH(close),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
  };
  struct sock_fprog program = {sizeof rules / sizeof *rules, rules};
  if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0)) return -1;
  return (int)syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_NEW_LISTENER, &program);
}

/* Sends a descriptor, or with -1 receives one. */
static int pass(int channel, int descriptor) {
  union {
    struct cmsghdr head;
    char room[CMSG_SPACE(sizeof(int))];
  } control = {.head = {.cmsg_len = CMSG_LEN(sizeof(int)), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS}};
  char byte = 0;
  struct iovec part = {&byte, 1};
  struct msghdr message = {.msg_iov = &part, .msg_iovlen = 1, .msg_control = &control, .msg_controllen = sizeof control};
  memcpy(CMSG_DATA(&control.head), &descriptor, sizeof(int));
  if ((descriptor < 0 ? recvmsg(channel, &message, 0) : sendmsg(channel, &message, 0)) != 1) exit(99);
  memcpy(&descriptor, CMSG_DATA(&control.head), sizeof(int));
  return descriptor;
}

/* Removing a lock's file is no step of the work, and may fail unnoticed. */
static int is_about_a_lock(const struct seccomp_notif *call) {
  char path[4096] = "";
  struct iovec here = {path, sizeof path - 1};
  struct iovec there = {(void *)(size_t)call->data.args[call->data.nr == SYS_unlinkat], sizeof path - 1};
  return process_vm_readv((pid_t)call->pid, &here, 1, &there, 1, 0) > 0 && strstr(path, ".srfc-lock");
}

int main(int argc, char **argv) {
  int channel[2];
  if (argc < 4 || socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, channel)) return 99;
  const char *mode = argv[1];
  long stop = atol(argv[2]), count = 0;
  pid_t child = fork();
  if (child == 0) {
    int listener = listen_to_own_calls();
    if (listener < 0) _exit(99);
    pass(channel[1], listener);
    execvp(argv[3], argv + 3);
    _exit(99);
  }
  close(channel[1]);
  struct pollfd events[] = {{pass(channel[0], -1), POLLIN, 0}, {(int)syscall(SYS_pidfd_open, child, 0), POLLIN, 0}};
  long long synced = -1;
  while (poll(events, 2, -1) > 0 && !events[1].revents) {
    struct seccomp_notif call;
    memset(&call, 0, sizeof call);
    if (ioctl(events[0].fd, SECCOMP_IOCTL_NOTIF_RECV, &call)) continue;
    int number = call.data.nr, error = 0;
    if (!strcmp(mode, "close")) {
      if (number == SYS_close && (long long)call.data.args[0] == synced) error = ENOSPC;
      synced = number == SYS_fsync ? (long long)call.data.args[0] : -1;
    } else if (!strcmp(mode, "plain")) {
      error = number == SYS_linkat ? EPERM : number == SYS_renameat2 ? EINVAL : 0;
    } else if (number != SYS_close && !is_about_a_lock(&call) && ++count >= stop) {
      if (!strcmp(mode, "kill")) kill(child, SIGKILL);
      if (count == stop || strcmp(mode, "fail")) error = EIO;
    }
    struct seccomp_notif_resp answer = {call.id, 0, -error, error ? 0 : SECCOMP_USER_NOTIF_FLAG_CONTINUE};
    ioctl(events[0].fd, SECCOMP_IOCTL_NOTIF_SEND, &answer);
  }
  int status;
  if (waitpid(child, &status, 0) < 0) return 99;
  return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : count < stop ? 100 : WEXITSTATUS(status);
}
