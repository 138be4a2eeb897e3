// Most calls name a path without symlinks, and mean nothing to the guard. Two system calls show
// that, where `resolve` takes seven, and the command stands still meanwhile.
#include <fcntl.h>

#include "../common/base.h"
#include "../common/writes.h"
#include "fence.h"

// Appends the components of `rest` to a directory's path. False if one is "..".
static bool append_components(char *path, const char *rest) {
  char *end = path + (path[1] ? strlen(path) : 0);
  for (size_t length; *(rest += strspn(rest, "/")); rest += length) {
    length = strcspn(rest, "/");
    if (length == 2 && has_prefix(rest, "..")) return false;
    if (length == 1 && *rest == '.') continue;
    *end++ = '/';
    end = mempcpy(end, rest, length);
    *end = 0;
  }
  return true;
}

// As far as the path exists.
static bool has_no_symlink(const char *path) {
  int fd = open_without_symlinks(AT_FDCWD, path);
  if (fd < 0) return errno == ENOENT || errno == ENOTDIR;
  close(fd);
  return true;
}

bool is_plainly_harmless(const Bounds *bounds, const Notification *call, int dir_argument,
                         const char *given, bool only_reads) {
  char start[PROC_LINK_MAX], path[2 * PATH_MAX + 2];
  name_start_directory(call, dir_argument, given, start);
  ssize_t length = readlink(start, path, PATH_MAX);
  if (length <= 0 || length == PATH_MAX || *path != '/') return false;
  path[length] = 0;
  if (!append_components(path, given)) return false;

  bool is_free_to_read =
      only_reads && !is_within(path, bounds->unreadable) && !is_within(path, bounds->originals);
  return (is_free_to_read || is_within(path, bounds->writable)) &&
         (!*given || has_no_symlink(path));
}
