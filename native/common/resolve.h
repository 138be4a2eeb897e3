// Finds what a path means to another process.
#pragma once
#include <sys/stat.h>

#include "caller.h"

typedef struct {
  char path[2 * PATH_MAX];  // canonical; not absolute for a pipe or a socket
  bool exists;
  struct stat st;
} Target;

// Gives 0, or the errno that the caller would get. A missing last component is no error, and an
// empty path stands for the descriptor in `dir_argument`.
int resolve(const Notification *call, int dir_argument, const char *path, bool follows_symlink,
            Target *target);
