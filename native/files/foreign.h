// Searches for foreign entries: those of another owner or group than the user's. In a user
// namespace, overlayfs cannot copy up such an entry, nor anything below one.
#pragma once

typedef enum {
  SEARCH_PROJECT,  // each foreign directory found earns more budget
  SEARCH_AREA,     // for no file, and not into any directory that the user may change
  SEARCH_HOME,     // not into a directory that it has found
} SearchKind;

// Prints a list of the directories below `top` that the user may change, and that are foreign or
// lie directly in a foreign one; and the first such file. The search is breadth first, stays on one
// mount, passes over what it cannot read, and ends after `budget` entries. It does not enter the
// directory `skipped`, which may be "". The answer is [that list, whether it has met a file with
// several names, whether it has met any foreign entry].
void print_foreign_entries(const char *top, long long budget, SearchKind kind, const char *skipped);
