// Searches for foreign entries: those of another owner or group than the user's. In a user
// namespace, overlayfs cannot copy up such an entry, nor anything below one.
#pragma once
#include <stdbool.h>

// Prints a list of the paths below `top` that the user may change, and that are foreign or lie
// directly in a foreign directory. The search is breadth first, stays on one mount, passes over
// what it cannot read, and ends after `budget` entries. Each foreign entry found earns it more.
void print_foreign_entries(const char *top, long long budget, bool directories_only);
