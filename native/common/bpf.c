// The assembler for seccomp filters: see bpf.h.
#include "bpf.h"

#include <linux/filter.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "report.h"

// SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV of Linux 5.19: once the listener has received a call, only
// a fatal signal ends the caller's wait.
enum { WAIT_KILLABLE = 1 << 5 };
// SECCOMP_IOCTL_NOTIF_SET_FLAGS of Linux 6.6. Its flag switches to the listener on the same CPU.
#define SET_LISTENER_FLAGS _IOW('!', 4, __u64)
enum { SYNC_WAKE_UP = 1 };

static struct sock_filter program[BPF_MAXINSNS];
static unsigned short length;

// A jump skips `if_true` or `if_false` instructions.
static void add(unsigned short code, unsigned value, unsigned char if_true,
                unsigned char if_false) {
  if (length == BPF_MAXINSNS) {
    errno = E2BIG;
    fail("write a seccomp filter", "");
  }
  program[length++] = (struct sock_filter){code, if_true, if_false, value};
}

void bpf_begin(void) {
  length = 0;
}

void bpf_load(unsigned offset) {
  add(BPF_LD | BPF_W | BPF_ABS, offset, 0, 0);
}

void bpf_mask(unsigned bits) {
  add(BPF_ALU | BPF_AND | BPF_K, bits, 0, 0);
}

void bpf_return(unsigned verdict) {
  add(BPF_RET | BPF_K, verdict, 0, 0);
}

void bpf_return_if(unsigned value, unsigned verdict) {
  add(BPF_JMP | BPF_JEQ | BPF_K, value, 0, 1);
  bpf_return(verdict);
}

void bpf_return_unless(unsigned value, unsigned verdict) {
  add(BPF_JMP | BPF_JEQ | BPF_K, value, 1, 0);
  bpf_return(verdict);
}

// A conditional jump reaches only 255 instructions, so an unconditional one skips the block.
int bpf_begin_if(unsigned value) {
  add(BPF_JMP | BPF_JEQ | BPF_K, value, 1, 0);
  add(BPF_JMP | BPF_JA, 0, 0, 0);
  return length;
}

void bpf_end_if(int block) {
  program[block - 1].k = length - block;
}

void bpf_deny_terminal_input(void) {
  bpf_load(CALL_ARGUMENT(1));
  bpf_return_if(TIOCSTI, DENY);
  bpf_return_if(TIOCLINUX, DENY);
}

// SPEC_ALLOW: without it, older kernels turn on a slow mitigation for every filtered process.
static int install(unsigned flags) {
  struct sock_fprog filter = {length, program};
  flags |= SECCOMP_FILTER_FLAG_SPEC_ALLOW;
  return syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags, &filter);
}

int bpf_install(void) {
  return install(0);
}

Listener bpf_install_with_listener(void) {
  Listener listener = {.fd = install(SECCOMP_FILTER_FLAG_NEW_LISTENER | WAIT_KILLABLE)};
  if (listener.fd < 0 && errno == EINVAL)
    listener = (Listener){install(SECCOMP_FILTER_FLAG_NEW_LISTENER), .is_interruptible = true};
  // This is only for speed, and older kernels refuse it.
  if (listener.fd >= 0) ioctl(listener.fd, SET_LISTENER_FLAGS, SYNC_WAKE_UP);
  return listener;
}
