// Writes a seccomp filter in classic BPF, one filter at a time, and loads it.
#pragma once
#include <errno.h>
#include <linux/audit.h>
#include <linux/seccomp.h>
#include <stdbool.h>
#include <stddef.h>

#if defined(__x86_64__)
#define NATIVE_ARCHITECTURE AUDIT_ARCH_X86_64
#elif defined(__aarch64__)
#define NATIVE_ARCHITECTURE AUDIT_ARCH_AARCH64
#elif defined(__riscv) && __riscv_xlen == 64
#define NATIVE_ARCHITECTURE AUDIT_ARCH_RISCV64
#else
#error "the helper knows x86-64, arm64 and riscv64"
#endif

// Verdicts.
#define ALLOW SECCOMP_RET_ALLOW
#define DENY (SECCOMP_RET_ERRNO | EPERM)
#define NO_SUCH_CALL (SECCOMP_RET_ERRNO | ENOSYS)
#define NOTIFY SECCOMP_RET_USER_NOTIF

// What bpf_load can load. Of an argument, that is the low 32 bits.
#define CALL_ARCHITECTURE offsetof(struct seccomp_data, arch)
#define CALL_NUMBER offsetof(struct seccomp_data, nr)
#define CALL_ARGUMENT(index) (offsetof(struct seccomp_data, args) + 8 * (index))

void bpf_begin(void);
void bpf_load(unsigned offset);
// Keeps only these bits of the loaded word.
void bpf_mask(unsigned bits);
void bpf_return(unsigned verdict);
// Returns the verdict if the loaded word is `value`.
void bpf_return_if(unsigned value, unsigned verdict);
void bpf_return_unless(unsigned value, unsigned verdict);
// Instructions between these two run only if the loaded word is `value`, and must end in a verdict,
// or load that word again.
int bpf_begin_if(unsigned value);
void bpf_end_if(int block);
// Within an ioctl's block: loads the request, and denies those that type into the terminal.
void bpf_deny_terminal_input(void);

// The descriptor on which a filter's notifications arrive.
typedef struct {
  int fd;  // -1 if there is none
  // Before Linux 5.19, a signal can end a process's wait while its call is being answered.
  bool is_interruptible;
} Listener;

#define NO_LISTENER ((Listener){.fd = -1})

// These apply the filter to this process and all that it starts. They set errno when they fail.
int bpf_install(void);
Listener bpf_install_with_listener(void);
