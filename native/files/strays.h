// In a user namespace, overlayfs cannot copy up an entry of another owner or group, nor anything
// below one.
#pragma once
#include <stdbool.h>

// Prints a list of the paths below `top` that the user may change and that are such an entry or lie
// directly in one. The search is breadth first, stays on one mount, and ends after `budget`
// entries; each stray found earns it more.
int print_strays(const char *top, long long budget, bool directories_only);
