// The sandbox's seccomp filter: forbids typing into the terminal, and picks the calls that init
// answers (answer.c).
#include <fcntl.h>
#include <linux/fs.h>
#include <signal.h>
#include <sys/ioctl.h>

#include "../common/base.h"
#include "../common/report.h"
#include "../common/restart.h"
#include "../common/sockets.h"
#include "../common/syscalls.h"
#include "../common/trace.h"
#include "../peers/peers.h"
#include "attributes.h"
#include "closed.h"
#include "prepare.h"
#include "sandbox.h"
#include "settle.h"
#include "status.h"
#include "stubs.h"

enum {
  IOCTL_COMPAT = NATIVE_ARCHITECTURE == AUDIT_ARCH_RISCV64 ? SYS_ioctl : IOCTL_32_BIT,
};

// Each of these adds a block that expects the call's number to be loaded.

static void filter_ioctl(unsigned number, unsigned verdict_if_of_interest) {
  int call = bpf_begin_if(number);
  bpf_deny_terminal_input();
  bpf_return_if(TIOCSPGRP, verdict_if_of_interest);
  bpf_return_if(FS_IOC_SETFLAGS, verdict_if_of_interest);
  bpf_return(ALLOW);
  bpf_end_if(call);
}

// `kill 0` would reach whatif's caller. Job control is meant to: an editor suspends its whole job
// that way.
static void filter_kill(unsigned verdict) {
  static const int HARMLESS[] = {0, SIGTSTP, SIGSTOP, SIGTTIN, SIGTTOU, SIGCONT, SIGWINCH};
  int call = bpf_begin_if(SYS_kill);
  bpf_load(CALL_ARGUMENT(0));
  int own_group = bpf_begin_if(0);
  bpf_load(CALL_ARGUMENT(1));
  for (size_t i = 0; i < COUNT(HARMLESS); i++)
    bpf_return_if(HARMLESS[i], ALLOW);
  bpf_return(verdict);
  bpf_end_if(own_group);
  bpf_return(ALLOW);
  bpf_end_if(call);
}

static void filter_on_argument(int number, int argument, unsigned value, unsigned if_equal,
                               unsigned otherwise) {
  int call = bpf_begin_if(number);
  bpf_load(CALL_ARGUMENT(argument));
  bpf_return_if(value, if_equal);
  bpf_return(otherwise);
  bpf_end_if(call);
}

static void filter_traced_calls(void) {
  filter_on_argument(SYS_sendmsg, 3, LISTENER_HANDOVER, ALLOW, NOTIFY);
  FOR_EACH_SYSTEM_CALL (row) {
    if (is_traced(row)) bpf_return_if(row->number, NOTIFY);
  }
}

static void filter_supervised_calls(const Sandbox *sandbox) {
  filter_debuggers();
  if (sandbox->is_traced) filter_traced_calls();
  filter_status_calls(sandbox);
  filter_careful_opens();
  if (!sandbox->has_user_namespace) filter_stub_calls();
  if (*sandbox->read_only || sandbox->is_short_of_room) filter_writes();
  filter_obstacles(confinement_of(sandbox));
  filter_attribute_calls(sandbox);
  // What overlayfs in a user namespace needs help with.
  if (sandbox->has_user_namespace)
    filter_calls_to_prepare(sandbox->has_split_mounts, sandbox->watches_removals);
}

// x32 programs have numbers of their own, and would get past this filter.
static void refuse_x32(void) {
  bpf_load(CALL_NUMBER);
  bpf_mask(X32_BIT);
  bpf_return_if(X32_BIT, NO_SUCH_CALL);
}

static void write_filter(const Sandbox *sandbox) {
  bool is_supervised = sandbox->is_supervised;
  bpf_begin();
  bpf_load(CALL_ARCHITECTURE);
  int native = bpf_begin_if(NATIVE_ARCHITECTURE);
  bpf_load(CALL_NUMBER);
  filter_ioctl(SYS_ioctl, is_supervised ? NOTIFY : ALLOW);
  filter_kill(is_supervised ? NOTIFY : DENY);
  if (is_supervised) filter_supervised_calls(sandbox);
  refuse_x32();
  bpf_return(ALLOW);
  bpf_end_if(native);

  // 32-bit programs.
  bpf_load(CALL_NUMBER);
  filter_ioctl(IOCTL_COMPAT, ALLOW);
  if (is_supervised && !sandbox->has_own_network && NATIVE_ARCHITECTURE == AUDIT_ARCH_X86_64)
    filter_peers(AUDIT_ARCH_I386);
  bpf_return(ALLOW);
}

// Needs CAP_SYS_ADMIN, which spares us no_new_privs: setuid programs still work for root.
Listener install_filter(const Sandbox *sandbox) {
  write_filter(sandbox);
  Listener listener = sandbox->is_supervised ? bpf_install_with_listener() : NO_LISTENER;
  bool has_failed = sandbox->is_supervised ? listener.fd < 0 : bpf_install();
  if (has_failed) fail_as(FAILURE_SECCOMP, "install a seccomp filter", "");
  return listener;
}
