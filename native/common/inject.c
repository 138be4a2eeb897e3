// Has a traced process call chdir: see inject.h.
#include "inject.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ptrace.h>
#include <sys/user.h>
#include <sys/wait.h>

#include "base.h"
#include "report.h"
#include "restart.h"

// The path goes into the red zone below the stack pointer, which is the only memory that is
// certainly the thread's own, and is small. So it is the short name of a symlink.
enum { LINK_MAX_BYTES = 24 };

typedef struct Injection {
  struct Injection *next;
  pid_t thread;
  char *directory;
  char link[LINK_MAX_BYTES];
  bool is_in_call;
#ifdef __x86_64__
  struct user_regs_struct saved_registers;
  char saved_stack[LINK_MAX_BYTES];
#endif
} Injection;

static Injection *injections;

static Injection **find(pid_t thread) {
  Injection **at = &injections;
  while (*at && (*at)->thread != thread)
    at = &(*at)->next;
  return at;
}

static void cancel_injection(pid_t thread) {
  Injection **at = find(thread);
  Injection *injection = *at;
  if (!injection) return;
  *at = injection->next;
  // If it stays, it is a dangling name in the sandbox's own /dev.
  unlink(injection->link);
  free(injection->directory);
  free(injection);
}

static void give_up(Injection *injection) {
  report_difference("left-behind", injection->directory);
  cancel_injection(injection->thread);
}

void inject_chdir(pid_t thread, const char *directory) {
  if (*find(thread)) return;
  Injection *injection = checked(calloc(1, sizeof *injection));
  injection->thread = thread;
  injection->directory = checked(strdup(directory));
  snprintf(injection->link, sizeof injection->link, "/dev/.cwd%d", thread);
  *find(thread) = injection;
  if (symlink(directory, injection->link) || !interrupt_thread(thread)) give_up(injection);
}

#ifdef __x86_64__
enum { CODE_SEGMENT_OF_64_BITS = 0x33, SYSCALL_INSTRUCTION_BYTES = 2 };

static unsigned long long red_zone(const Injection *injection) {
  return injection->saved_registers.rsp - LINK_MAX_BYTES;
}

// At the entry of a system call.
static bool begin_call(Injection *injection) {
  pid_t thread = injection->thread;
  Notification process = {.pid = thread};
  if (ptrace(PTRACE_GETREGS, thread, 0, &injection->saved_registers)) return false;
  struct user_regs_struct registers = injection->saved_registers;
  if (registers.cs != CODE_SEGMENT_OF_64_BITS) return false;
  registers.orig_rax = SYS_chdir;
  registers.rdi = red_zone(injection);
  return read_memory(&process, registers.rdi, injection->saved_stack, LINK_MAX_BYTES) &&
         write_memory(&process, registers.rdi, injection->link, LINK_MAX_BYTES) &&
         !ptrace(PTRACE_SETREGS, thread, 0, &registers);
}

// At its exit. Gives whether the chdir has succeeded.
static bool end_call(Injection *injection) {
  pid_t thread = injection->thread;
  Notification process = {.pid = thread};
  struct user_regs_struct result, again = injection->saved_registers;
  again.rax = again.orig_rax;
  again.rip -= SYSCALL_INSTRUCTION_BYTES;
  return !ptrace(PTRACE_GETREGS, thread, 0, &result) &&
         !ptrace(PTRACE_SETREGS, thread, 0, &again) &&
         write_memory(&process, red_zone(injection), injection->saved_stack, LINK_MAX_BYTES) &&
         result.rax == 0;
}
#else
// No thread is traced on other processors, so these are not reached.
static bool begin_call(Injection *injection) {
  return !injection;
}

static bool end_call(Injection *injection) {
  return !injection;
}
#endif

bool continue_injection(pid_t thread, int status) {
  Injection *injection = *find(thread);
  if (!injection) return false;
  if (!WIFSTOPPED(status)) cancel_injection(thread);
  if (!is_traced_stop(thread, status)) return false;
  int signal = WSTOPSIG(status);
  bool is_event = status >> 16;
  bool is_at_call = signal == (SIGTRAP | 0x80);
  if (!is_at_call && (!is_event || signal == SIGTRAP)) {
    ptrace(PTRACE_SYSCALL, thread, 0, is_event ? 0L : signal);
    return true;
  }
  if (is_at_call && !injection->is_in_call && begin_call(injection)) {
    injection->is_in_call = true;
    ptrace(PTRACE_SYSCALL, thread, 0, 0L);
    return true;
  }
  // Either the chdir is over, or it cannot be made, as in a suspended job.
  if (is_at_call && injection->is_in_call && end_call(injection))
    cancel_injection(thread);
  else
    give_up(injection);
  release_thread(thread, 0);
  return true;
}
