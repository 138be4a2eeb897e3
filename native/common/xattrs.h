// Extended attributes of a place. These change the working directory, since older kernels have no
// *xattrat calls.
#pragma once
#include <stdbool.h>
#include <sys/types.h>

#include "place.h"

#define XATTR_MAX 65536

ssize_t list_xattrs(Place place, char names[XATTR_MAX]);
ssize_t get_xattr(Place place, const char *name, char value[XATTR_MAX]);
// A NULL value removes the attribute.
int change_xattr(Place place, const char *name, const char *value, size_t size);
int copy_xattrs(Place from, Place to);
int remove_marks(Place place, const char *prefix);
bool has_prefix(const char *text, const char *prefix);
