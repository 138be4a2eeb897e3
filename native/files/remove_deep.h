// The part of remove_tree that copes with any depth.
#pragma once
#include "../common/place.h"

// Lists a directory that is to be emptied, and first opens it to its owner. NULL on failure.
DIR *open_for_removal(Place place);
// Needs no recursion, and two descriptors. Returns -1 with errno set at the first failure.
int empty_deep_directory(Place place);
