// Makes another process change its working directory, which only a process itself can do. It is
// traced up to its next system call, makes a chdir in place of that, and then makes the call again.
#pragma once
#include <stdbool.h>
#include <sys/types.h>

// Sends the event "difference" if it fails, now or later. The process must have our /dev.
void inject_chdir(pid_t thread, const char *directory);

// For restart.c. True if an injection is under way in the stopped thread, which then goes on.
bool continue_injection(pid_t thread, int status);
// The thread has ended.
void cancel_injection(pid_t thread);
