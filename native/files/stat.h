// Prints the metadata of a file, as the JSON array that src/base/fs/packed-stat.ts reads.
#pragma once
#include <sys/types.h>

#include "../common/place.h"

// Each of these prints a line and returns 0, or prints nothing and returns -1 with errno set.
int print_stat(Place place);
// The host file that an entry of an overlay's index stands for. `index_name` is that entry's name.
int print_origin(Place mount, const char *index_name);

// The steps of print_stat, for walk.c.
typedef struct {
  Place place;
  struct statx st;
  const char *xattr_names;  // valid until the next read_metadata
  ssize_t xattr_names_size;
} Metadata;

int read_metadata(Place place, Metadata *metadata);
// Leaves out the attributes with the prefix `marks`, unless that is "".
void put_stat(const Metadata *metadata, const char *marks);
// Puts only those attributes, without their prefix, as the optional field "marks".
void put_marks(const Metadata *metadata, const char *marks);

// An array may end with an object of optional fields, which the first key opens.
void put_optional_key(const char *key);
void end_array(void);
// Prints the name that a host file has in the index of the mounted overlay with this upper layer.
int print_index_name(Place file, Place layer);
