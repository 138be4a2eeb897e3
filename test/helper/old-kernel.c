// old-kernel COMMAND...: runs the command with seccomp as it was before Linux 5.19, which refuses
// the flag that keeps signals from interrupting a supervised call.
// old-kernel: renames and signals under a fast timer, and says what went wrong.
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <signal.h>
#include <stddef.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <unistd.h>

enum { WAIT_KILLABLE = 1 << 5, ROUNDS = 40 };

static volatile sig_atomic_t group_signals;

static void count_signal(int signal) {
  if (signal == SIGUSR1) group_signals++;
}

// A call that succeeds has taken place, and one that fails has not: so its repetition succeeds.
static void rename_under_signals(const char *from, const char *to) {
  while (rename(from, to)) {
    if (errno == EINTR) continue;
    perror(from);
    _exit(1);
  }
}

static int exercise(void) {
  struct sigaction action = {.sa_handler = count_signal, .sa_flags = SA_RESTART};
  sigaction(SIGUSR1, &action, NULL);
  kill(0, SIGUSR1);
  while (!group_signals)
    usleep(1000);

  struct itimerval timer = {{0, 500}, {0, 500}};
  for (int round = 0; round < ROUNDS; round++) {
    action.sa_flags = round % 2 ? 0 : SA_RESTART;
    sigaction(SIGALRM, &action, NULL);
    if (round == 0) setitimer(ITIMER_REAL, &timer, NULL);
    rename_under_signals("directory", "moved");
    rename_under_signals("moved", round + 1 < ROUNDS ? "directory" : "last");
  }
  signal(SIGALRM, SIG_IGN);
  printf("group signals: %d\n", group_signals);
  return 0;
}

int main(int count, char **arguments) {
  if (count == 1) return exercise();
  struct sock_filter filter[] = {
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_seccomp, 0, 3),
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[1])),
      BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, WAIT_KILLABLE, 0, 1),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EINVAL),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
  };
  struct sock_fprog program = {sizeof filter / sizeof *filter, filter};
  if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0)) return 125;
  if (prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program)) return 125;
  execvp(arguments[1], arguments + 1);
  return 127;
}
