// Traces the threads that signals could interrupt in a supervised call: see restart.h.
#include "restart.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/ptrace.h>
#include <sys/user.h>
#include <sys/wait.h>

#include "base.h"
#include "bpf.h"
#include "caller_state.h"
#include "resolve.h"

// The kernel's own results for an interrupted call: restart it if the handler has SA_RESTART, and
// restart it in any case. See include/linux/errno.h.
enum { ERESTARTSYS = 512, ERESTARTNOINTR = 513 };

enum {
  // A thread may install a handler at any time, and looking costs as much as a supervised call.
  CALLS_ALWAYS_CHECKED = 8,
  RECHECK_MS = 2,
  // Tracing slows each signal, so it ends after this many with no supervised call among them.
  MOST_IDLE_SIGNALS = 16,
  STOP_WAIT_MS = 1000,
};

typedef struct {
  pid_t id;
  bool is_traced;
  unsigned calls, idle_signals;
  long long checked_at;
  ino_t socket;  // of its latest socket call that we have seen, while it is traced
} Thread;

// A thread that loses its slot to another is merely looked at again.
static Thread threads[1024];
static bool has_debugger;

static Thread *thread_of(pid_t id) {
  Thread *thread = &threads[id % COUNT(threads)];
  if (thread->id != id) *thread = (Thread){.id = id};
  return thread;
}

static bool seize(pid_t thread) {
  long options = PTRACE_O_TRACEEXEC | PTRACE_O_TRACESYSGOOD;
  return NATIVE_ARCHITECTURE == AUDIT_ARCH_X86_64 && !ptrace(PTRACE_SEIZE, thread, 0, options);
}

bool interrupt_thread(pid_t thread) {
  if (!ptrace(PTRACE_INTERRUPT, thread, 0, 0)) return true;
  return seize(thread) && !ptrace(PTRACE_INTERRUPT, thread, 0, 0);
}

// Here and below, a request to a stopped thread fails only if that has been killed meanwhile.
void release_thread(pid_t thread, int signal) {
  ptrace(PTRACE_DETACH, thread, 0, (long)signal);
  *thread_of(thread) = (Thread){.id = thread};
}

#define SIGNAL_BIT(signal) (1ULL << ((signal)-1))

// Nearly every program has handlers for a fault or for its own end, and the C library has two more.
static bool handles_passing_signals(pid_t thread) {
  const unsigned long long UNINTERESTING =
      SIGNAL_BIT(SIGSEGV) | SIGNAL_BIT(SIGBUS) | SIGNAL_BIT(SIGILL) | SIGNAL_BIT(SIGFPE) |
      SIGNAL_BIT(SIGTRAP) | SIGNAL_BIT(SIGABRT) | SIGNAL_BIT(SIGSYS) | SIGNAL_BIT(SIGPIPE) |
      SIGNAL_BIT(SIGXCPU) | SIGNAL_BIT(SIGXFSZ) | SIGNAL_BIT(SIGINT) | SIGNAL_BIT(SIGTERM) |
      SIGNAL_BIT(SIGQUIT) | SIGNAL_BIT(32) | SIGNAL_BIT(33);
  return strtoull(status_field(thread, "SigCgt"), NULL, 16) & ~UNINTERESTING;
}

// The others wait for a lock or a terminal, and EINTR is a true answer to them.
static bool is_shielded(const Notification *call) {
  if (call->data.nr == SYS_flock) return call->data.args[1] & LOCK_NB;
  if (call->data.nr == SYS_bind) return true;
  const SystemCall *row = next_row_of(call, NULL);
  return row && row->number != SYS_ioctl;
}

// The inode of a socket call's socket. 0 for any other call.
static ino_t socket_of(const Notification *call) {
  const SystemCall *row = next_row_of(call, NULL);
  return row && is_socket_call(row) ? inode_of(call->pid, call->data.args[0]) : 0;
}

// A program opens its libraries before it has any handler, so those calls do not count.
static bool is_plain_read(const Notification *call) {
  return call->data.nr == SYS_openat && !(call->data.args[2] & (O_ACCMODE | O_CREAT | O_TRUNC));
}

static void trace_if_exposed(Thread *thread, const Notification *call) {
  long long now = now_ms();
  bool is_early = !is_plain_read(call) && ++thread->calls <= CALLS_ALWAYS_CHECKED;
  if (!is_early && now - thread->checked_at < RECHECK_MS) return;
  thread->checked_at = now;
  thread->is_traced = handles_passing_signals(thread->id) && seize(thread->id);
}

void shield_caller(const Notification *call) {
  bool is_exec = call->data.nr == SYS_execve || call->data.nr == SYS_execveat;
  if (has_debugger || call->data.arch != AUDIT_ARCH_X86_64 || is_exec) return;
  Thread *thread = thread_of(call->pid);
  thread->idle_signals = 0;
  if (!thread->is_traced && is_shielded(call)) trace_if_exposed(thread, call);
  if (thread->is_traced) thread->socket = socket_of(call);
}

#ifdef __x86_64__
// A socket that blocks waits for its peer, but only once we have let the call through. Some sends
// never come to us.
static bool may_wait_for_peer(const Notification *call) {
  char info[32];
  snprintf(info, sizeof info, "fdinfo/%d", (int)call->data.args[0]);
  unsigned flags;
  if (read_proc_number(call, info, "flags: %o", &flags) && flags & O_NONBLOCK) return false;
  return call->data.nr != SYS_connect || socket_of(call) == thread_of(call->pid)->socket;
}

// Opening a fifo or a device waits too.
static bool may_wait_by_itself(const Notification *call) {
  const SystemCall *row = next_row_of(call, NULL);
  if (row && is_socket_call(row)) return may_wait_for_peer(call);
  if (!row || row->effect != OPENS) return false;
  char path[PATH_MAX];
  Target target;
  if (!read_path(call, row->path, path) || resolve(call, row->dir, path, true, &target))
    return false;
  if (!target.exists || !strcmp(target.path, "/dev/null")) return false;
  return S_ISFIFO(target.st.st_mode) || S_ISCHR(target.st.st_mode);
}

static void restart_interrupted_call(pid_t thread) {
  struct user_regs_struct registers;
  if (ptrace(PTRACE_GETREGS, thread, 0, &registers)) return;
  if ((long long)registers.orig_rax < 0 || (long long)registers.rax != -ERESTARTSYS) return;
  Notification call = {
      .pid = thread,
      .data = {.nr = registers.orig_rax,
               .arch = NATIVE_ARCHITECTURE,
               .args = {registers.rdi, registers.rsi, registers.rdx}},
  };
  if (!is_shielded(&call) || may_wait_by_itself(&call)) return;
  registers.rax = -ERESTARTNOINTR;
  ptrace(PTRACE_SETREGS, thread, 0, &registers);
}
#else
static void restart_interrupted_call(pid_t thread) {
  (void)thread;
}
#endif

static bool is_suspending(int signal) {
  return signal == SIGSTOP || signal == SIGTSTP || signal == SIGTTIN || signal == SIGTTOU;
}

bool is_traced_stop(pid_t thread, int status) {
  unsigned long unused;
  return WIFSTOPPED(status) && !ptrace(PTRACE_GETEVENTMSG, thread, 0, &unused);
}

bool resume_if_traced(pid_t id, int status) {
  if (!WIFSTOPPED(status)) *thread_of(id) = (Thread){.id = id};
  if (!is_traced_stop(id, status)) return false;

  // A stop for an event, such as an exec or a suspension, has no signal to deliver.
  bool is_event = status >> 16;
  int signal = is_event ? 0 : WSTOPSIG(status);
  if (!is_event) restart_interrupted_call(id);
  // Job control works by itself once we are gone.
  bool is_idle = ++thread_of(id)->idle_signals > MOST_IDLE_SIGNALS;
  if (is_event || is_suspending(signal) || is_idle || has_debugger)
    release_thread(id, signal);
  else
    ptrace(PTRACE_CONT, id, 0, (long)signal);
  return true;
}

void filter_debuggers(void) {
  if (NATIVE_ARCHITECTURE != AUDIT_ARCH_X86_64) return;
  int call = bpf_begin_if(SYS_ptrace);
  bpf_load(CALL_ARGUMENT(0));
  bpf_return_if(PTRACE_TRACEME, NOTIFY);
  bpf_return_if(PTRACE_ATTACH, NOTIFY);
  bpf_return_if(PTRACE_SEIZE, NOTIFY);
  bpf_return(ALLOW);
  bpf_end_if(call);
}

// Leaves any news but a stop to the supervisor's own waitpid.
static void release_when_stopped(pid_t thread) {
  for (long long end = now_ms() + STOP_WAIT_MS; now_ms() < end; usleep(100)) {
    siginfo_t news = {0};
    if (waitid(P_PID, thread, &news, WSTOPPED | WNOHANG | __WALL)) return;
    if (news.si_pid == 0) continue;
    resume_if_traced(thread, W_STOPCODE(news.si_status));
    return;
  }
}

bool is_debugger_call(const Notification *call) {
  return call->data.arch == NATIVE_ARCHITECTURE && call->data.nr == SYS_ptrace;
}

int make_way_for_debugger(const Notification *call) {
  has_debugger = true;
  bool is_for_itself = call->data.args[0] == PTRACE_TRACEME;
  pid_t wanted = is_for_itself ? call->pid : call->data.args[1];
  // This fails unless we trace it.
  if (ptrace(PTRACE_INTERRUPT, wanted, 0, 0)) return LEAVE_TO_KERNEL;
  // The caller can stop only on its way back from the call, which it then makes again.
  if (is_for_itself) return ERESTARTNOINTR;
  release_when_stopped(wanted);
  return LEAVE_TO_KERNEL;
}
