// Finds what a path means to another process.
#pragma once
#include <sys/stat.h>

#include "caller.h"

// How the target of a clone's host link begins: see src/backends/clone/host-links.ts.
#define HOST_LINK_MARK "/./"

typedef struct {
  char path[2 * PATH_MAX];  // canonical; not absolute for a pipe or a socket
  bool exists;
  bool passes_host_link;
  struct stat st;
} Target;

// Gives 0, or the errno that the caller would get. A missing last component is no error, and an
// empty path stands for the descriptor in `dir_argument`. With ENOENT, the target is the first
// component that is missing, or else its path is empty.
int resolve(const Notification *call, int dir_argument, const char *path, bool follows_symlink,
            Target *target);

// Opens a directory with O_PATH, and fails with ELOOP at any symlink.
int open_without_symlinks(int start, const char *path);
