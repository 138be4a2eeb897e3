// chown in a user namespace. The kernel says EINVAL for every id but the user's own two, where the
// host would say EPERM, or would change to another of the user's groups.
#pragma once
#include "../common/caller.h"

bool is_chown(const SystemCall *row);
// Gives 0, an errno, or LEAVE_TO_KERNEL.
int answer_chown(const Notification *call, const SystemCall *row);
