// Copies a tree within the sandbox, as the first step of a rename that overlayfs refuses.
#pragma once
#include "../common/place.h"

bool is_mount_point(Place place);

// Leaves `from` whole, and makes hard links where it can, so that a file that is open for writing
// stays the same file. Gives 0, or the errno that the rename should fail with. After a failure, a
// part of the copy may be at `to`.
int duplicate_tree(Place from, Place to, pid_t caller);
