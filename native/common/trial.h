// Finds out whether this machine lets a command be supervised.
#pragma once

// The errno that stands in the way, or 0. A process has one seccomp listener at most, which some
// container runtimes use, and Yama can forbid reading a child's memory.
int try_supervision(void);
