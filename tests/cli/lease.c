/* lease FILE COMMAND...
 *
 * Runs a command while it holds a write lease on a file, as Samba and nfsd do, and lets go a moment after the command
 * has asked for the file. The exit status is the command's. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

int main(int argc, char **argv) {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGIO);
  sigaddset(&signals, SIGCHLD);
  sigprocmask(SIG_BLOCK, &signals, NULL);
  int file = argc > 2 ? open(argv[1], O_RDWR | O_CLOEXEC) : -1, signal, status;
  if (file < 0 || fcntl(file, F_SETLEASE, F_WRLCK)) return 99;
  if (fork() == 0) {
    execvp(argv[2], argv + 2);
    _exit(99);
  }
  if (sigwait(&signals, &signal)) return 99;
  usleep(200000);
  close(file);
  return wait(&status) > 0 && signal == SIGIO && WIFEXITED(status) ? WEXITSTATUS(status) : 99;
}
