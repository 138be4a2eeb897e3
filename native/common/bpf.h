// Writes a seccomp program, one at a time, and loads it.
#pragma once
#include <errno.h>
#include <linux/audit.h>
#include <linux/seccomp.h>
#include <stddef.h>

#if defined(__x86_64__)
#define NATIVE AUDIT_ARCH_X86_64
#elif defined(__aarch64__)
#define NATIVE AUDIT_ARCH_AARCH64
#elif defined(__riscv) && __riscv_xlen == 64
#define NATIVE AUDIT_ARCH_RISCV64
#else
#error "the helper knows x86-64, arm64 and riscv64"
#endif

#define ALLOW SECCOMP_RET_ALLOW
#define DENY (SECCOMP_RET_ERRNO | EPERM)
#define NOTIFY SECCOMP_RET_USER_NOTIF
#define ARCHITECTURE offsetof(struct seccomp_data, arch)
#define NUMBER offsetof(struct seccomp_data, nr)
#define ARGUMENT(index) (offsetof(struct seccomp_data, args) + 8 * (index))

void begin_program(void);
void load(unsigned offset);
// Keeps only these bits of the loaded word.
void mask(unsigned bits);
void give(unsigned verdict);
void give_if(unsigned value, unsigned verdict);
// Instructions between these two run only if the loaded word is `value`, and must end in a verdict.
int begin_if(unsigned value);
void end_if(int start);

int load_program(void);
// Gives the descriptor of the program's notifications, or -1.
int load_program_with_listener(void);
