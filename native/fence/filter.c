// The fence's seccomp filter: sends the system calls that can change a file or reach a peer to
// the guard, and forbids typing into the terminal.
#include <sys/ioctl.h>

#include "../common/base.h"
#include "../common/restart.h"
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

static void filter_architecture(unsigned architecture, unsigned verdict) {
  int all_calls = bpf_begin_if(architecture);
  bpf_load(CALL_NUMBER);
  // io_uring can set extended attributes with no system call that a filter would see.
  bpf_return_if(SYS_io_uring_setup, NO_SUCH_CALL);
  if (architecture == NATIVE_ARCHITECTURE && verdict == NOTIFY) {
    filter_obstacles(FENCE_CONFINEMENT);
    filter_debuggers();
  } else if (verdict == NOTIFY) {
    filter_peers(architecture);
  }
  FOR_EACH_SYSTEM_CALL (row) {
    int number = number_on(architecture, row);
    if (number == NONE || !can_write(row)) continue;
    int call = bpf_begin_if(number);
    if (row->number == SYS_ioctl)
      filter_ioctl(verdict);
    else
      filter_write(row, verdict);
    bpf_end_if(call);
  }
  // x32 programs have numbers of their own, which the table lacks.
  bpf_mask(X32_BIT);
  bpf_return_if(X32_BIT, NO_SUCH_CALL);
  bpf_return(ALLOW);
  bpf_end_if(all_calls);
}

static void write_filter(unsigned verdict) {
  bpf_begin();
  bpf_load(CALL_ARCHITECTURE);
  filter_architecture(NATIVE_ARCHITECTURE, verdict);
  if (NATIVE_ARCHITECTURE == AUDIT_ARCH_X86_64) filter_architecture(AUDIT_ARCH_I386, verdict);
  bpf_return(ALLOW);
}

Listener install_guarded_filter(void) {
  write_filter(NOTIFY);
  return bpf_install_with_listener();
}

int install_unguarded_filter(void) {
  write_filter(ALLOW);
  return bpf_install();
}
