// Makes another process change its working directory, which only a process itself can do. It is
// traced up to its next system call, makes a chdir in place of that, and then makes the call again.
#pragma once
#include <stdbool.h>
#include <sys/types.h>

// Sends the event "difference" if it fails, now or later. The process must have our /dev.
void inject_chdir(pid_t thread, const char *directory);

// Call with each result of waitpid. True if it was a stop of a thread in which an injection is
// under way, and which now goes on.
bool continue_injection(pid_t thread, int status);
