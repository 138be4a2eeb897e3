#pragma once
#include "../common/place.h"

// Like `rm -rf`, but it never enters another mount. Nothing there is a success.
int remove_tree(Place place);
