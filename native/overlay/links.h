// link(2) in a user namespace, where the kernel's answer is not the host's.
#pragma once
#include "../common/caller.h"

// Gives 0, an errno, or LEAVE_TO_KERNEL.
int answer_link(const Notification *call, const SystemCall *row);
