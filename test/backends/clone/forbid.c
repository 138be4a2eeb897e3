// forbid WHAT COMMAND...: runs a command as a locked-down container would. WHAT holds the letters
// of what is forbidden: n for namespaces and mounts, l for Landlock, s for further seccomp filters,
// j for joining a namespace.
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

int main(int count, char **arguments) {
  static const int CALLS[][2] = {{'n', SYS_unshare}, {'n', SYS_mount}, {'n', SYS_setns},
                                 {'j', SYS_setns},   {'l', 444},       {'s', SYS_seccomp}};
  struct sock_filter program[16] = {
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr))};
  unsigned short length = 1;
  for (size_t i = 0; count > 2 && i < sizeof CALLS / sizeof *CALLS; i++) {
    if (!strchr(arguments[1], CALLS[i][0])) continue;
    program[length++] = (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, CALLS[i][1], 0, 1);
    program[length++] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM);
  }
  program[length++] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW);
  struct sock_fprog filter = {length, program};
  if (count < 3 || prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) ||
      prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter))
    return 125;
  execvp(arguments[2], arguments + 2);
  return 127;
}
