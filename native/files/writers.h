// Finds out whether any process has a regular file open or mapped for writing, or holds a lock on
// it.
#pragma once
#include "../common/place.h"

// Returns 0, or -1 where there is no lock and the kernel does not tell of writers: it tells only
// the file's owner and root. A file in a slot, which nobody else opens any more, takes fewer calls.
int find_writers(Place place, bool is_in_slot, bool *is_in_use);
// Prints whether the file or directory is locked, by fcntl or flock, and returns 0.
int print_is_locked(Place place);
// If the place is a regular file that may have a writer, starts to write its dirty pages out. That
// write-protects them in every mapping, so that the next write to one sets the file's times.
int write_out(Place place);
