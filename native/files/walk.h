// Lists a tree, as the `WalkEntry` arrays of src/base/fs/operations.ts. It never enters another
// mount.
#pragma once

// In place of a prefix: there are no marks, but every entry gets its hints.
#define ALL_HINTS "*"

typedef struct {
  int max_depth;
  // For an overlay's layer: the prefix of overlayfs's own attributes, which are listed apart.
  // Otherwise "", or ALL_HINTS.
  const char *marks;
  char **skip;  // directories that are listed but not entered
} WalkOptions;

// Prints a line for each entry, parents first. Returns -1 with errno set when it fails.
int print_tree(const char *path, const WalkOptions *options);
