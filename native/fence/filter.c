// The fence's seccomp filter: sends the system calls that can open or change a file, or reach a
// peer, to the guard, and forbids typing into the terminal.
#include <fcntl.h>
#include <netinet/in.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>

#include "../common/base.h"
#include "../common/restart.h"
#include "../common/trace.h"
#include "../common/writes.h"
#include "../peers/peers.h"
#include "fence.h"

// The ioctls of chattr, XFS and btrfs. Those that only pass data in change the file, though it is
// open for reading.
static void filter_ioctl(unsigned verdict) {
  static const unsigned char FAMILIES[] = {'f', 'v', 'X', 0x94};
  const unsigned DIRECTION_AND_FAMILY = 0xc000ff00;
  bpf_deny_terminal_input();
  bpf_mask(DIRECTION_AND_FAMILY);
  for (size_t i = 0; i < COUNT(FAMILIES); i++)
    bpf_return_if(_IOC(_IOC_WRITE, FAMILIES[i], 0, 0), verdict);
  bpf_return(ALLOW);
}

// The guard judges TCP and UDP. Whatever else could leave the machine gets no socket.
static void forbid_other_protocols(void) {
  enum { TYPE_MASK = 0xf };
  int call = bpf_begin_if(SYS_socket);
  bpf_load(CALL_ARGUMENT(0));
  bpf_return_if(AF_UNIX, ALLOW);
  bpf_return_if(AF_NETLINK, ALLOW);
  bpf_mask(~(AF_INET ^ AF_INET6));
  bpf_return_unless(AF_INET & AF_INET6, DENY);
  bpf_load(CALL_ARGUMENT(1));
  bpf_mask(TYPE_MASK & ~(SOCK_STREAM | SOCK_DGRAM));
  bpf_return_unless(0, DENY);
  bpf_load(CALL_ARGUMENT(1));
  bpf_mask(TYPE_MASK);
  bpf_return_if(SOCK_RAW, DENY);
  bpf_load(CALL_ARGUMENT(2));
  bpf_return_if(0, ALLOW);
  bpf_return_if(IPPROTO_TCP, ALLOW);
  bpf_return_if(IPPROTO_UDP, ALLOW);
  bpf_return(DENY);
  bpf_end_if(call);
}

// The guard cannot read the calls of a process that has made itself undumpable, as gpg and
// ssh-agent do, and would have to refuse all its writes. So that request succeeds, and does
// nothing.
static void keep_dumpable(void) {
  int call = bpf_begin_if(SYS_prctl);
  bpf_load(CALL_ARGUMENT(0));
  int request = bpf_begin_if(PR_SET_DUMPABLE);
  bpf_load(CALL_ARGUMENT(1));
  bpf_return_if(0, SECCOMP_RET_ERRNO);
  bpf_end_if(request);
  bpf_load(CALL_NUMBER);
  bpf_end_if(call);
}

// Root has lost the capability for it. A user begins with a user namespace, whose maps are refused.
static void filter_mount_namespace(int number) {
  int call = bpf_begin_if(number);
  bpf_load(CALL_ARGUMENT(0));
  bpf_mask(CLONE_NEWNS | CLONE_NEWUSER);
  bpf_return_if(CLONE_NEWNS, NOTIFY);
  bpf_return(ALLOW);
  bpf_end_if(call);
}

// Asked whether a closed copy may be written or run, the kernel would say yes.
static void filter_access_check(const SystemCall *row) {
  int call = bpf_begin_if(row->number);
  bpf_load(CALL_ARGUMENT(row->path + 1));
  bpf_mask(W_OK | X_OK);
  bpf_return_if(0, ALLOW);
  bpf_return(NOTIFY);
  bpf_end_if(call);
}

static void filter_guarded_calls(const Launch *launch) {
  if (launch->has_no_network) forbid_other_protocols();
  if (*launch->bounds.scratch) keep_dumpable();
  FOR_EACH_SYSTEM_CALL (row) {
    bool is_wanted = launch->is_traced && is_traced(row) && !is_socket_call(row);
    if (is_wanted) bpf_return_if(row->number, NOTIFY);
    if (has_closed() && is_access_check(row)) filter_access_check(row);
  }
  filter_obstacles(confinement_behind(launch));
  filter_debuggers();
  if (geteuid() == 0) {
    filter_mount_namespace(SYS_clone);
    filter_mount_namespace(SYS_unshare);
  }
  static const int CALLS[] = {SYS_execve, SYS_execveat, SYS_bind, SYS_mount};
  for (size_t i = 0; i < COUNT(CALLS); i++)
    bpf_return_if(CALLS[i], NOTIFY);
}

// A directory that is opened from another is part of a walk, of which the guard has seen the start.
static void filter_openat(unsigned verdict) {
  bpf_load(CALL_ARGUMENT(0));
  bpf_return_if(AT_FDCWD, verdict);
  bpf_load(CALL_ARGUMENT(2));
  bpf_mask(O_DIRECTORY | O_ACCMODE | O_CREAT | O_TRUNC);
  bpf_return_if(O_DIRECTORY, ALLOW);
  bpf_return(verdict);
}

static void filter_architecture(const Launch *launch, unsigned architecture, unsigned verdict) {
  int all_calls = bpf_begin_if(architecture);
  bpf_load(CALL_NUMBER);
  // io_uring can set extended attributes with no system call that a filter would see.
  bpf_return_if(SYS_io_uring_setup, NO_SUCH_CALL);
  if (architecture == NATIVE_ARCHITECTURE && verdict == NOTIFY) {
    filter_guarded_calls(launch);
  } else if (verdict == NOTIFY) {
    filter_peers(architecture);
  }
  FOR_EACH_SYSTEM_CALL (row) {
    int number = number_on(architecture, row);
    if (number == NONE || !can_write(row)) continue;
    int call = bpf_begin_if(number);
    if (row->number == SYS_ioctl)
      filter_ioctl(verdict);
    else if (row->number == SYS_openat)
      filter_openat(verdict);
    else
      bpf_return(verdict);
    bpf_end_if(call);
  }
  // x32 programs have numbers of their own, which the table lacks.
  bpf_mask(X32_BIT);
  bpf_return_if(X32_BIT, NO_SUCH_CALL);
  bpf_return(ALLOW);
  bpf_end_if(all_calls);
}

static void write_filter(const Launch *launch, unsigned verdict) {
  bpf_begin();
  bpf_load(CALL_ARCHITECTURE);
  filter_architecture(launch, NATIVE_ARCHITECTURE, verdict);
  if (NATIVE_ARCHITECTURE == AUDIT_ARCH_X86_64)
    filter_architecture(launch, AUDIT_ARCH_I386, verdict);
  bpf_return(ALLOW);
}

Listener install_guarded_filter(const Launch *launch) {
  write_filter(launch, NOTIFY);
  return bpf_install_with_listener();
}

int install_unguarded_filter(const Launch *launch) {
  write_filter(launch, ALLOW);
  return bpf_install();
}
