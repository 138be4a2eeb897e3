// The places of the host that the sandbox cannot offer as they are. Whatif is told when the command
// runs into one.
#pragma once
#include "../common/caller.h"

// Call from the new root, just before the command starts and when it has ended. `mounts` ends with
// NULL. The second reports each that a path has led to in between.
void mark_unused(char **mounts);
void report_used(char **mounts);

// Adds blocks to a filter that has the call's number loaded.
void filter_writes(void);
// Reports the call if it would change something in one of the places, which are read-only.
void report_if_read_only(const Notification *call, char **places);
// Reports a full store if the call needs a copy-up that does not fit. That frees its room at once.
void report_if_too_large(const Notification *call, bool is_root);
