// `--trace`: reports the paths and network peers that system calls name.
#pragma once
#include "../common/caller.h"

// The number of the index-th call to watch, or -1 past the last. sendmsg is watched as well.
int traced_call(size_t index);
void trace(const Notification *call);
