// Copying and comparing. Each returns -1 with errno set when it fails.
#pragma once
#include "../common/place.h"

// One entry of any type with its metadata. A directory comes out empty and open to its owner.
int copy_entry(Place from, Place to);
int copy_metadata(Place from, Place to, const struct stat *st);
// Gives `to` the content of `from` and keeps its inode.
int overwrite(Place from, Place to);
// 1 or 0.
int same_content(Place a, Place b);
