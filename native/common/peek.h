// Reads the user's own files when their mode forbids it (`chmod 000`), without changing that mode.
#pragma once
#include <stdbool.h>

// Calls `action`. If it fails with EACCES, calls it again in a child with a user namespace,
// where the user is privileged over their own files.
int with_peek(int (*action)(void *), void *argument);
bool can_peek(void);
