// A checksum over the inode numbers and ctimes of a directory's entries. whatif works out the same
// sum from a listing, and passes over the directories where the two agree.
#pragma once
#include "../common/place.h"

// Prints the sum and returns 0, or returns -1.
int print_stamps(Place place);
