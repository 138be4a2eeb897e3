// Extended attributes of a place. These change the working directory, since older kernels have no
// *xattrat calls. Each returns -1 with errno set when it fails.
#pragma once
#include <sys/types.h>

#include "place.h"

// The kernel's limit, both on a value and on a list of names.
#define XATTR_MAX 65536

// A loop over the result of list_xattrs.
#define FOR_EACH_XATTR(name, names, size) \
  for (const char *name = (names); name - (names) < (size); name += strlen(name) + 1)

// Gives the size of the names, each of which ends with a NUL.
ssize_t list_xattrs(Place place, char names[XATTR_MAX]);
ssize_t get_xattr(Place place, const char *name, char value[XATTR_MAX]);
// A NULL value removes the attribute.
int change_xattr(Place place, const char *name, const void *value, size_t size);
// Leaves out overlayfs's bookkeeping, and what the destination or this user cannot have at all.
int copy_xattrs(Place from, Place to);
// Removes all whose names have the prefix.
int remove_xattrs(Place place, const char *prefix);
