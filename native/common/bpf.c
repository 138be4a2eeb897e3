#include "bpf.h"

#include <linux/filter.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

// SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV of Linux 5.19: a signal cannot restart a call that is
// being answered.
enum { WAIT_KILLABLE = 1 << 5 };
// SECCOMP_IOCTL_NOTIF_SET_FLAGS of Linux 6.6; its flag 1 switches to the listener on the same CPU.
#define SET_LISTENER_FLAGS _IOW('!', 4, __u64)

static struct sock_filter program[BPF_MAXINSNS];
static unsigned short length;

static void add(unsigned short code, unsigned value, unsigned char yes, unsigned char no) {
  program[length++] = (struct sock_filter){code, yes, no, value};
}

void begin_program(void) {
  length = 0;
}
void load(unsigned offset) {
  add(BPF_LD | BPF_W | BPF_ABS, offset, 0, 0);
}
void mask(unsigned bits) {
  add(BPF_ALU | BPF_AND | BPF_K, bits, 0, 0);
}
void give(unsigned verdict) {
  add(BPF_RET | BPF_K, verdict, 0, 0);
}

void give_if(unsigned value, unsigned verdict) {
  add(BPF_JMP | BPF_JEQ | BPF_K, value, 0, 1);
  give(verdict);
}

// A conditional jump reaches only 255 instructions.
int begin_if(unsigned value) {
  add(BPF_JMP | BPF_JEQ | BPF_K, value, 1, 0);
  add(BPF_JMP | BPF_JA, 0, 0, 0);
  return length;
}

void end_if(int start) {
  program[start - 1].k = length - start;
}

static int load_with(unsigned flags) {
  struct sock_fprog filter = {length, program};
  return syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags | SECCOMP_FILTER_FLAG_SPEC_ALLOW,
                 &filter);
}

int load_program(void) {
  return load_with(0);
}

int load_program_with_listener(void) {
  int listener = load_with(SECCOMP_FILTER_FLAG_NEW_LISTENER | WAIT_KILLABLE);
  if (listener < 0 && errno == EINVAL) listener = load_with(SECCOMP_FILTER_FLAG_NEW_LISTENER);
  if (listener >= 0) ioctl(listener, SET_LISTENER_FLAGS, 1);
  return listener;
}
