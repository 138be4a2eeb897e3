// Looks at a call that changes a file, and prepares what overlayfs could not copy up for it.
#pragma once
#include "../common/caller.h"

// To stop every such call would slow the creation of a small file by half. So those that programs
// make in bulk are stopped only after this, which whatif asks for where it has seen a foreign
// entry.
void watch_all_changes(void);
// Adds blocks to a filter that has the call's number loaded.
void filter_calls_to_prepare(bool has_split_mounts, bool watches_removals);
// Gives LEAVE_TO_KERNEL, or the errno with which the host would have refused the call.
int prepare_for_call(const Notification *call);
