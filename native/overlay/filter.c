// The seccomp filter: forbids typing into the terminal, and picks the calls that init looks at.
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "../common/bpf.h"
#include "../common/execute.h"
#include "sandbox.h"
#include "trace.h"

enum {
  // The number of ioctl in 32-bit programs on this kernel, and in x32 ones.
  COMPAT_IOCTL = NATIVE == AUDIT_ARCH_X86_64 || NATIVE == AUDIT_ARCH_AARCH64 ? 54 : SYS_ioctl,
  X32_IOCTL = 0x40000000 + 514,
  REMOVE_DIRECTORY = 0x200,
};

static void guard_ioctl(unsigned number, unsigned on_foreground) {
  int block = begin_if(number);
  load(ARGUMENT(1));
  give_if(TIOCSTI, DENY);
  give_if(TIOCLINUX, DENY);
  give_if(TIOCSPGRP, on_foreground);
  give(ALLOW);
  end_if(block);
}

// `kill 0` would reach whatif's caller. Job control is meant to: an editor suspends its whole job
// that way.
static void guard_kill(unsigned verdict) {
  static const int HARMLESS[] = {0, SIGTSTP, SIGSTOP, SIGTTIN, SIGTTOU, SIGCONT, SIGWINCH};
  int call = begin_if(SYS_kill);
  load(ARGUMENT(0));
  int group = begin_if(0);
  load(ARGUMENT(1));
  for (size_t i = 0; i < COUNT(HARMLESS); i++)
    give_if(HARMLESS[i], ALLOW);
  give(verdict);
  end_if(group);
  give(ALLOW);
  end_if(call);
}

static void watch_renames(bool and_rmdir) {
  give_if(SYS_renameat2, NOTIFY);
#ifdef SYS_renameat
  give_if(SYS_renameat, NOTIFY);
#endif
#ifdef SYS_rename
  give_if(SYS_rename, NOTIFY);
  if (and_rmdir) give_if(SYS_rmdir, NOTIFY);
#endif
  if (!and_rmdir) return;
  int call = begin_if(SYS_unlinkat);
  load(ARGUMENT(2));
  give_if(REMOVE_DIRECTORY, NOTIFY);
  give(ALLOW);
  end_if(call);
}

static void write_program(const Sandbox *sandbox, const Command *command, bool supervised) {
  begin_program();
  load(ARCHITECTURE);
  int native = begin_if(NATIVE);
  load(NUMBER);
  guard_ioctl(SYS_ioctl, supervised ? NOTIFY : ALLOW);
  guard_ioctl(X32_IOCTL, ALLOW);
  guard_kill(supervised ? NOTIFY : DENY);
  if (command->trace) {
    for (size_t i = 0; traced_call(i) >= 0; i++)
      give_if(traced_call(i), NOTIFY);
    int call = begin_if(SYS_sendmsg);
    load(ARGUMENT(3));
    give_if(HAND_OVER, ALLOW);
    give(NOTIFY);
    end_if(call);
  }
  if (supervised && sandbox->user_namespace) watch_renames(command->watch_rmdir);
  give(ALLOW);
  end_if(native);

  load(NUMBER);
  guard_ioctl(COMPAT_IOCTL, ALLOW);
  give(ALLOW);
}

// Needs CAP_SYS_ADMIN, which spares us no_new_privs: setuid programs still work for root.
int install_filter(const Sandbox *sandbox, const Command *command) {
  write_program(sandbox, command, true);
  int listener = load_program_with_listener();
  if (listener >= 0) return listener;
  // A process has one listener at most, and some container runtimes use it.
  if (command->trace) fail("trace system calls", "");
  report("unsupervised", "", errno);
  fflush(out);
  write_program(sandbox, command, false);
  if (load_program()) fail("install a seccomp filter", "");
  return -1;
}
