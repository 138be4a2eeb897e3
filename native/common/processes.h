// Finds the processes below this one in /proc. An orphan goes to the nearest subreaper, or to the
// init of its PID namespace. So for either of those, these are all that the command has started.
#pragma once
#include <stdbool.h>
#include <sys/types.h>

// Reports a "leftover" event for each that is alive.
void report_descendants(void);
void signal_descendants(int signal);
void signal_descendants_in_group(pid_t group, int signal);
// Kills them and waits until none is left.
void kill_descendants(void);
// For the init of a PID namespace that has no child left: whether another process is still in it.
bool has_joined_processes(void);
// Whether a process is one of the sandbox's, those that have joined it too. In a PID namespace all
// are. Where /proc shows the host's (`sees_host`), they descend from a supervisor, and all of one
// sandbox's supervisors have the same working directory.
bool is_in_sandbox(pid_t pid, bool sees_host);
