// Looks at the process that waits in a system call, and hands it a descriptor.
#pragma once
#include <sys/un.h>

#include "../common/caller.h"

enum { SOCKET_PATH_MAX = sizeof((struct sockaddr_un){0}.sun_path) + 1, PROGRAM_NAME_MAX = 32 };

// The path that a connect names. False for any other kind of address.
bool read_connect_path(const Notification *call, char path[SOCKET_PATH_MAX]);
// Opens a path from the caller's root or working directory.
int open_as_caller(const Notification *call, const char *path, int flags);
// As ps shows it. Empty if the caller is gone.
void read_program_name(const Notification *call, char name[PROGRAM_NAME_MAX]);
// Scans the first line of /proc/PID/FILE that fits the format, which has one unsigned conversion.
bool read_proc_number(const Notification *call, const char *file, const char *format,
                      unsigned *number);

enum { ANY_DESCRIPTOR = -1 };
// Gives the caller a copy of `fd` under that number, and returns the number, or -1. `flags` may
// have O_CLOEXEC and O_NONBLOCK.
int give_descriptor(int listener, const Notification *call, int fd, int number, int flags);
