// Copies a tree within the sandbox, as the first step of a rename that overlayfs refuses.
#pragma once
#include "../common/place.h"

bool is_mount_point(Place place);

// Leaves `from` whole, and makes hard links where it can, so that a file that is open for writing
// stays the same file. Gives 0, or the errno that the rename should fail with. After a failure, a
// part of the copy may be at `to`.
int duplicate_tree(Place from, Place to);

// Call before a file is renamed or linked. That copies it up, and in a user namespace overlayfs
// does not record where the copy of a file with several names came from. The event "linked-file"
// does.
void report_if_hard_linked(Place place);
void report_if_several_names(const struct stat *st);
