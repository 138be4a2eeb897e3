// Reads the arguments of a system call that a process in the sandbox is waiting in.
#pragma once
#include <limits.h>
#include <linux/seccomp.h>
#include <stdbool.h>
#include <stddef.h>

typedef struct seccomp_notif Notification;

// "No such argument": the path is relative to the working directory.
#define NONE (-1)

bool read_memory(const Notification *call, unsigned long long address, void *into, size_t size);
bool read_path(const Notification *call, int argument, char path[PATH_MAX]);
// The name in /proc of the directory that `path` starts from.
void name_base(const Notification *call, int dir_argument, const char *path, char base[64]);
