// The subcommands of whatif's helper for Windows. Each gives the exit status.
#pragma once

#include <windows.h>

// Keeps a process, and all that it starts, in a job object until stdin closes.
int run_job(DWORD pid);

// Gives each copy that stdin names the ACL of its original.
int copy_acls(void);

// Prints a number that changes when the machine restarts.
int print_boot_id(void);

// Prints when a process began.
int print_start_time(DWORD pid);

// Names the call that has just failed on stderr, with its error number. Gives 1.
int fail(const char *call);
