// Without root, what is renamed must first be copied up. For a large file or tree of the host,
// whatif does that, straight into the layer: it shows progress, and needs neither a link nor a
// whiteout for each file. src/backends/overlay/rootless/bulk.ts is the other side.
#pragma once
#include "../common/place.h"

// With this many files a tree counts as large.
enum { MANY_FILES = 200 };

bool is_large_file(const struct stat *st);

// Leaves alone what is small, in use, changed already, or more than the user's own plain files.
// Gives 0 then too, and otherwise the errno that the rename should fail with. `caller` waits for
// it. `destination` is where it will be renamed to, or NULL.
int copy_up_in_bulk(Place place, const Place *destination, pid_t caller);

// For what init copies itself. 0 files ends the display. Gives EINTR if nobody waits any longer.
int show_progress(size_t files, pid_t caller);
