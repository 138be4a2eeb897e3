// What the fence and the overlay share in refusing a write: which calls to stop, whether one would
// change anything, and the report.
#pragma once
#include "resolve.h"

// Whether a call of this row can change a file.
bool can_write(const SystemCall *row);
// Adds the rest of a filter's block for such a call. An open that only reads is left to the
// blocks that follow.
void filter_write(const SystemCall *row, unsigned verdict);

bool follows_last_symlink(const SystemCall *row, unsigned long long flags);
// Whether the call would change anything. If not, the kernel has the better answer: `mkdir -p`
// needs its EEXIST.
bool takes_effect(Effect effect, unsigned long long flags, const Target *target);
// `tops` ends with NULL.
bool is_within(const char *path, char **tops);

void report_refused_write(const Notification *call, Effect effect, const Target *target);
