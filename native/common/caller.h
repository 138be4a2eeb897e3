// Receives and answers the system calls that a seccomp filter has stopped, and reads their
// arguments from the process that waits in one. See seccomp_unotify(2).
#pragma once
#include <limits.h>
#include <linux/seccomp.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

#include "bpf.h"
#include "syscalls.h"

typedef struct seccomp_notif Notification;

// An answer is 0 for success, an errno, or this: the call goes on as if it had not been stopped.
enum { LEAVE_TO_KERNEL = -1 };

// These give false if the caller no longer waits: it has died, or a signal has interrupted it.
bool receive_call(int listener, Notification *call);
bool answer_call(int listener, const Notification *call, int answer);
// For a call that succeeds with a result, such as a size.
bool answer_with_result(int listener, const Notification *call, long long result);

// The call's row in the table that comes after `previous`, or its first. NULL after the last.
const SystemCall *next_row_of(const Notification *call, const SystemCall *previous);

// A loop over the rows of the table that describe a call.
#define FOR_EACH_ROW_OF(row, call) \
  for (const SystemCall *row = next_row_of(call, NULL); row; row = next_row_of(call, row))

// When these fail, errno is what the kernel would tell the caller (EFAULT, ENAMETOOLONG), or EPERM
// if the caller is closed to us.
bool read_memory(const Notification *call, unsigned long long address, void *into, size_t size);
bool write_memory(const Notification *call, unsigned long long address, const void *from,
                  size_t size);
bool read_path(const Notification *call, int argument, char path[PATH_MAX]);
// The flags of the call, 0 if it has none. False if they lie in memory that cannot be read.
bool read_flags(const Notification *call, const SystemCall *row, unsigned long long *flags);

// The text after "KEY:" in a thread's /proc/TID/status, up to the end of the file. Empty if there
// is none. It is valid until the next call.
const char *status_field(pid_t thread, const char *key);

enum { PROC_LINK_MAX = 64 };
// The link in /proc to the directory that `path` starts from: the caller's root, its working
// directory, or the descriptor in `dir_argument`.
void name_start_directory(const Notification *call, int dir_argument, const char *path,
                          char link[PROC_LINK_MAX]);
