// Copies and compares files. Each function returns -1 with errno set when it fails.
#pragma once
#include "../common/place.h"

// One entry of any type with its metadata. A directory comes out empty and open to its owner.
int copy_entry(Place from, Place to);
// Owner, attributes, mode and times, as far as this user and that filesystem can have them.
int copy_metadata(Place from, Place to, const struct stat *st);
// Gives `to` the content of `from` and keeps its inode.
int overwrite(Place from, Place to);
// With `is_extended`, the question is whether `b` holds the bytes of `a`, and then more.
int compare_content(Place a, Place b, bool is_extended, bool *is_same);
// Prints the next ranges [start, end] that are no holes, from `offset` on. None are left if it
// prints none.
int print_data_ranges(Place place, off_t offset);
