// Reads the user's own files when their mode forbids it (`chmod 000`), without changing that mode.
// In a user namespace of their own, a user is privileged over their own files.
#pragma once
#include <stdbool.h>

// Calls `action`, which returns 0, or -1 with errno set. If it fails with EACCES, calls it again in
// a child process with such a namespace. So all that `action` can give back is its output.
int retry_as_owner(int (*action)(void *), void *argument);
// Whether that second call could do more than the first.
bool can_retry_as_owner(void);
