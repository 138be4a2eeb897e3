#include "place.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "wire.h"

static struct Cached {
  char *path;
  size_t length;
  int fd;
  unsigned long used;
} cache[6];

void close_quietly(int fd) {
  int error = errno;
  if (fd >= 0) close(fd);
  errno = error;
}

// One component at a time, so that paths may also be longer than PATH_MAX.
static int open_components(char *path) {
  // A scratch filesystem has no other name than a descriptor of whatif's.
  int prefix = 0;
  sscanf(path, "/proc/%*d/fd/%*d%n", &prefix);
  char *start = checked(prefix ? strndup(path, prefix) : strdup("/"));
  int dir = open(start, O_PATH | O_DIRECTORY | O_CLOEXEC);
  free(start);

  char *copy = checked(strdup(path + prefix)), *rest = copy;
  for (char *name; dir >= 0 && (name = strsep(&rest, "/"));) {
    if (!*name) continue;
    int next = openat(dir, name, O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    close_quietly(dir);
    dir = next;
  }
  free(copy);
  return dir;
}

static void drop(struct Cached *entry) {
  if (entry->path) close_quietly(entry->fd);
  free(entry->path);
  *entry = (struct Cached){0};
}

Place locate(const char *path) {
  static unsigned long clock;
  const char *slash = strrchr(path, '/');
  if (!slash) {
    errno = EINVAL;
    return (Place){-1, path};
  }
  const char *name = slash[1] ? slash + 1 : ".";
  size_t length = slash - path;

  struct Cached *oldest = cache;
  for (struct Cached *entry = cache; entry < cache + COUNT(cache); entry++) {
    if (entry->path && entry->length == length && !memcmp(entry->path, path, length)) {
      entry->used = ++clock;
      return (Place){entry->fd, name};
    }
    if (entry->used < oldest->used) oldest = entry;
  }

  char *parent = checked(strndup(path, length));
  int fd = open_components(parent);
  if (fd < 0) {
    free(parent);
    return (Place){-1, name};
  }
  drop(oldest);
  *oldest = (struct Cached){parent, length, fd, ++clock};
  return (Place){fd, name};
}

void forget_places(const char *path) {
  size_t length = strlen(path);
  for (struct Cached *entry = cache; entry < cache + COUNT(cache); entry++)
    if (entry->path && entry->length >= length && !memcmp(entry->path, path, length)) drop(entry);
}

int stat_place(Place place, struct stat *st) {
  return place.dir < 0 ? -1 : fstatat(place.dir, place.name, st, AT_SYMLINK_NOFOLLOW);
}

// O_NOATIME, where it is allowed, keeps a mere look from changing the host.
int open_directory(Place place) {
  int flags = O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC;
  int fd = openat(place.dir, place.name, flags | O_NOATIME);
  return fd < 0 && errno == EPERM ? openat(place.dir, place.name, flags) : fd;
}

// 0 when the kernel does not say.
unsigned long long mount_id(Place place) {
  struct statx st;
  int flags = AT_SYMLINK_NOFOLLOW | AT_NO_AUTOMOUNT | AT_EMPTY_PATH | AT_STATX_DONT_SYNC;
  if (statx(place.dir, place.name, flags, STATX_MNT_ID, &st) || !(st.stx_mask & STATX_MNT_ID))
    return 0;
  return st.stx_mnt_id;
}

bool is_dot(const char *name) {
  return !strcmp(name, ".") || !strcmp(name, "..");
}
