// A program that stays on one filesystem goes by device numbers, and the sandbox has more of those
// than the host: each split mount has its own, and so do the files of an overlay whose layers lie
// on two filesystems. Such a program would leave things out without a word.
#pragma once
#include "../common/caller.h"

// Call when a process opens a directory to descend into it. Sends the event "difference" if the
// process has been told to stay on one filesystem, and will stop where the host has no boundary.
void warn_of_false_boundaries(const Notification *call, const char *directory);
