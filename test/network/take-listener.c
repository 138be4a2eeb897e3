// take-listener COMMAND...: runs a command under a filter that has a listener, as some container
// runtimes do. A process can have only one.
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

int main(int count, char **arguments) {
  struct sock_filter allow = BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW);
  struct sock_fprog filter = {1, &allow};
  if (count < 2 || prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) ||
      syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_NEW_LISTENER, &filter) < 0)
    return 124;
  // The listener counts while it is open, so this process stays.
  if (fork() == 0) _exit(execvp(arguments[1], arguments + 1) ? 127 : 0);
  int status;
  wait(&status);
  return WEXITSTATUS(status);
}
