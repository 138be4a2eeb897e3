// Looks at the process that waits in a system call, and hands it a descriptor.
#pragma once
#include "caller.h"

enum { PROGRAM_NAME_MAX = 32 };

// Opens a path from the caller's root or working directory.
int open_as_caller(const Notification *call, const char *path, int flags);
// Of an open file or socket. 0 if the descriptor is closed.
ino_t inode_of(pid_t process, int descriptor);
// As ps shows it. Empty if the caller is gone.
void read_program_name(const Notification *call, char name[PROGRAM_NAME_MAX]);
// Scans the first line of /proc/PID/FILE that fits the format, which has one unsigned conversion.
bool read_proc_number(const Notification *call, const char *file, const char *format,
                      unsigned *number);

enum { ANY_DESCRIPTOR = -1 };
// Gives the caller a copy of `fd` under that number, and returns the number, or -1. `flags` may
// have O_CLOEXEC and O_NONBLOCK.
int give_descriptor(int listener, const Notification *call, int fd, int number, int flags);
// Puts a copy of `fd` in place of one of the caller's descriptors, with that one's flags.
bool replace_descriptor(int listener, const Notification *call, int fd, int number);
