// Prints what there is to know about files, in the shape of `Facts` in src/fs/stat.ts.
#pragma once
#include "../common/place.h"

// Each prints its answer and returns 0, or prints nothing and returns -1.
int print_stat(Place place);
int print_same(Place a, Place b);
// The file that an entry of an overlay's index stands for. `name` is that entry's name.
int print_origin(Place mount, const char *name);

typedef struct {
  int max_depth;
  const char *marks;  // the prefix of overlayfs's own attributes, which are listed apart; or ""
  char **skip;        // paths that are listed but not entered
} Walk;

// Prints a line for each entry, parents first.
int print_tree(const char *path, const Walk *walk);
