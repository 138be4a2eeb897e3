// Gets entries into the upper layer that overlayfs cannot copy up by itself: see known.h.
// The functions give 0 or an errno. Paths are canonical.
#pragma once
#include "../common/place.h"

// Has overlayfs copy the entry up. EOVERFLOW if it, or a directory above it, needs a stand-in.
int copy_up(Place place);
// The same for a directory, which gets a stand-in if it needs one.
int copy_up_directory(const char *path);
// Has the overlay at `path` notice what whatif has put into its layer, unless the name is in use.
int drop_cached_names(const char *path);
// After this, overlayfs can copy up the directory. EOVERFLOW if one that needs a stand-in is in
// use.
int clear_way_to(const char *directory);
// Puts a stand-in in the place of a file that is foreign or deferred, unless it is copied up.
int replace_by_stand_in(const char *path);
// Makes a copy that has the owner, group and ACL of the original for the scan. A directory comes
// out empty, and open to its owner.
int copy_as_stand_in(Place from, Place to);
// Takes away the mount at a place.
int unmount(Place place);
// Also true for a file that the host has changed during the run.
bool is_in_upper_layer(const struct stat *st);
