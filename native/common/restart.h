// Keeps signals from failing supervised calls with EINTR.
//
// A call that the filter has stopped waits in a queue until the supervisor receives it, and a
// signal can end that wait. Unless the handler has SA_RESTART, a rename or connect then fails with
// EINTR, which no program expects of a local disk, or of a socket that does not block. seccomp has
// no remedy. So the supervisor traces (ptrace) each thread that it has seen make such a call while
// it handles signals, and has the kernel restart what a signal interrupts. That thread's first call
// is still exposed, and so is every call where ptrace is forbidden, or on another processor than
// x86-64.
#pragma once
#include "caller.h"

// Call with each notification.
void shield_caller(const Notification *call);
// Whether a result of waitpid is a stop of a thread that we trace, and not one by job control.
bool is_traced_stop(pid_t thread, int status);
// Call with each result of waitpid. True if it was a stop of a traced thread, which now goes on.
bool resume_if_traced(pid_t thread, int status);

// A thread has one tracer at most, so ours gives way to gdb, strace or LeakSanitizer. This adds the
// block that stops their ptrace calls to a filter, which has the call's number loaded.
void filter_debuggers(void);
bool is_debugger_call(const Notification *call);
// Gives the answer to such a call.
int make_way_for_debugger(const Notification *call);

// Begins to trace the thread, unless we do already, and has it stop. False if that is not possible.
bool interrupt_thread(pid_t thread);
// Lets a stopped thread go, with a signal or 0.
void release_thread(pid_t thread, int signal);
