// Opens the parent directory of a caller's path, through /proc: see operand.h.
#include "operand.h"

#include <fcntl.h>
#include <stdio.h>

static void strip_trailing_slashes(char *path) {
  size_t length = strlen(path);
  while (length > 1 && path[length - 1] == '/')
    length--;
  path[length] = 0;
}

bool open_operand(const Notification *call, const SystemCall *row, Operand *operand) {
  char *path = operand->path;
  operand->place.dir = -1;
  if (!read_path(call, row->path, path)) return false;
  // /proc/self, to which /dev/fd leads too, would be init.
  if (has_prefix(path, "/proc/") || has_prefix(path, "/dev/")) return false;

  operand->has_trailing_slash = *path && path[strlen(path) - 1] == '/';
  strip_trailing_slashes(path);
  const char *slash = strrchr(path, '/');
  const char *name = slash ? slash + 1 : path;
  if (!*name || is_dot(name)) return false;

  char start[PROC_LINK_MAX];
  name_start_directory(call, row->dir, path, start);
  char parent[PROC_LINK_MAX + PATH_MAX];
  snprintf(parent, sizeof parent, "%s/%.*s", start, (int)(name - path), path);
  operand->place = (Place){open(parent, O_PATH | O_DIRECTORY | O_CLOEXEC), name};
  return operand->place.dir >= 0;
}

void close_operand(Operand *operand) {
  close_quietly(operand->place.dir);
}
