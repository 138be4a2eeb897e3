// Finds out whether any process has a regular file open or mapped for writing.
#pragma once
#include "../common/place.h"

// Prints true or false and returns 0, or returns -1 where the kernel does not tell: it tells only
// the file's owner and root.
int print_has_writers(Place place);
