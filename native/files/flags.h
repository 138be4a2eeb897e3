// The flags of chattr: see ioctl_iflags(2). Only regular files and directories have them.
#pragma once
#include "../common/place.h"

// Whether two entries agree in the flags that statx does not tell, and that every copy keeps.
int compare_flags(Place a, Place b, bool *is_same);
// Sets some and clears others. Does nothing where they are so already.
int change_flags(Place place, int set, int clear);
// Gives a new, empty copy the flags of its original, as far as its filesystem has them. A copy is
// never immutable or append-only, since it could not be moved or removed.
void copy_flags(int original, int copy);
