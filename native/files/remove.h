// Removes trees.
#pragma once
#include "../common/place.h"

// Like `rm -rf`, but it opens the user's closed directories, and never enters another mount. If
// nothing is there, that is a success. Returns -1 with errno set when it fails.
int remove_tree(Place place);
