// The seccomp filter: forbids typing into the terminal, and picks the calls that init looks at.
#include <errno.h>
#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <signal.h>
#include <stddef.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "sandbox.h"
#include "trace.h"

#if defined(__x86_64__)
#define NATIVE AUDIT_ARCH_X86_64
#elif defined(__aarch64__)
#define NATIVE AUDIT_ARCH_AARCH64
#elif defined(__riscv) && __riscv_xlen == 64
#define NATIVE AUDIT_ARCH_RISCV64
#else
#error "the helper knows x86-64, arm64 and riscv64"
#endif

enum {
  // The number of ioctl in 32-bit programs on this kernel, and in x32 ones.
  COMPAT_IOCTL = NATIVE == AUDIT_ARCH_X86_64 || NATIVE == AUDIT_ARCH_AARCH64 ? 54 : SYS_ioctl,
  X32_IOCTL = 0x40000000 + 514,
  REMOVE_DIRECTORY = 0x200,
  // SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV of Linux 5.19: a signal cannot restart a call that init has begun.
  WAIT_KILLABLE = 1 << 5,
};
// SECCOMP_IOCTL_NOTIF_SET_FLAGS of Linux 6.6; its flag 1 switches to init on the same CPU.
#define SET_LISTENER_FLAGS _IOW('!', 4, __u64)

#define ALLOW SECCOMP_RET_ALLOW
#define DENY (SECCOMP_RET_ERRNO | EPERM)
#define ARGUMENT(index) offsetof(struct seccomp_data, args[index])

static struct sock_filter program[400];
static unsigned short length;

static void add(unsigned short code, unsigned value, unsigned char yes, unsigned char no) {
  program[length++] = (struct sock_filter){code, yes, no, value};
}
static void load(unsigned offset) { add(BPF_LD | BPF_W | BPF_ABS, offset, 0, 0); }
static void give(unsigned verdict) { add(BPF_RET | BPF_K, verdict, 0, 0); }
static void give_if(unsigned value, unsigned verdict) {
  add(BPF_JMP | BPF_JEQ | BPF_K, value, 0, 1);
  give(verdict);
}

// Instructions between these two run only if the loaded word is `value`, and must end in a verdict.
static int begin_if(unsigned value) {
  add(BPF_JMP | BPF_JEQ | BPF_K, value, 0, 0);
  return length;
}
static void end_if(int start) { program[start - 1].jf = length - start; }

static void guard_ioctl(unsigned number, unsigned on_foreground) {
  int block = begin_if(number);
  load(ARGUMENT(1));
  give_if(TIOCSTI, DENY);
  give_if(TIOCLINUX, DENY);
  give_if(TIOCSPGRP, on_foreground);
  give(ALLOW);
  end_if(block);
}

// `kill 0` would reach whatif's caller. Job control is meant to: an editor suspends its whole job that way.
static void guard_kill(unsigned verdict) {
  static const int HARMLESS[] = {0, SIGTSTP, SIGSTOP, SIGTTIN, SIGTTOU, SIGCONT, SIGWINCH};
  int call = begin_if(SYS_kill);
  load(ARGUMENT(0));
  int group = begin_if(0);
  load(ARGUMENT(1));
  for (size_t i = 0; i < COUNT(HARMLESS); i++) give_if(HARMLESS[i], ALLOW);
  give(verdict);
  end_if(group);
  give(ALLOW);
  end_if(call);
}

static void watch_renames(bool and_rmdir) {
  give_if(SYS_renameat2, SECCOMP_RET_USER_NOTIF);
#ifdef SYS_renameat
  give_if(SYS_renameat, SECCOMP_RET_USER_NOTIF);
#endif
#ifdef SYS_rename
  give_if(SYS_rename, SECCOMP_RET_USER_NOTIF);
  if (and_rmdir) give_if(SYS_rmdir, SECCOMP_RET_USER_NOTIF);
#endif
  if (!and_rmdir) return;
  int call = begin_if(SYS_unlinkat);
  load(ARGUMENT(2));
  give_if(REMOVE_DIRECTORY, SECCOMP_RET_USER_NOTIF);
  give(ALLOW);
  end_if(call);
}

static void write_program(const Sandbox *sandbox, const Command *command, bool supervised) {
  length = 0;
  load(offsetof(struct seccomp_data, arch));
  add(BPF_JMP | BPF_JEQ | BPF_K, NATIVE, 0, 0);
  int foreign = length;
  load(offsetof(struct seccomp_data, nr));
  guard_ioctl(COMPAT_IOCTL, ALLOW);
  give(ALLOW);
  program[foreign - 1].jt = length - foreign;

  load(offsetof(struct seccomp_data, nr));
  guard_ioctl(SYS_ioctl, supervised ? SECCOMP_RET_USER_NOTIF : ALLOW);
  guard_ioctl(X32_IOCTL, ALLOW);
  guard_kill(supervised ? SECCOMP_RET_USER_NOTIF : DENY);
  if (command->trace) {
    for (size_t i = 0; traced_call(i) >= 0; i++) give_if(traced_call(i), SECCOMP_RET_USER_NOTIF);
    int call = begin_if(SYS_sendmsg);
    load(ARGUMENT(3));
    give_if(HAND_OVER, ALLOW);
    give(SECCOMP_RET_USER_NOTIF);
    end_if(call);
  }
  if (supervised && sandbox->user_namespace) watch_renames(command->watch_rmdir);
  give(ALLOW);
}

static int load_program(unsigned flags) {
  struct sock_fprog filter = {length, program};
  return syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags | SECCOMP_FILTER_FLAG_SPEC_ALLOW, &filter);
}

// Needs CAP_SYS_ADMIN, which spares us no_new_privs: setuid programs still work for root.
int install_filter(const Sandbox *sandbox, const Command *command) {
  write_program(sandbox, command, true);
  int listener = load_program(SECCOMP_FILTER_FLAG_NEW_LISTENER | WAIT_KILLABLE);
  if (listener < 0 && errno == EINVAL) listener = load_program(SECCOMP_FILTER_FLAG_NEW_LISTENER);
  if (listener >= 0) {
    ioctl(listener, SET_LISTENER_FLAGS, 1);
    return listener;
  }
  // A process has one listener at most, and some container runtimes use it.
  if (command->trace) fail("trace system calls", "");
  report("unsupervised", "", errno);
  fflush(out);
  write_program(sandbox, command, false);
  if (load_program(0)) fail("install a seccomp filter", "");
  return -1;
}
