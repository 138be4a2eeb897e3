// Looks up paths, with a small cache of the parent directories: see place.h.
#include "place.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>

#include "report.h"

typedef struct {
  char *path;  // NULL in a free slot
  size_t length;
  int fd;
  unsigned long last_use;
} CachedDirectory;

static CachedDirectory cache[6];
static unsigned long use_count;

static bool remembers_entered;
// The descriptor of the working directory, or -1. Any that is opened later may have its number.
static _Thread_local int entered = -1;

// One component at a time, so that paths may also be longer than PATH_MAX.
static int open_components(const char *path) {
  // The one symlink that is followed: a sandbox's tmpfs has no other name than a descriptor of
  // whatif's.
  int prefix = 0;
  sscanf(path, "/proc/%*d/fd/%*d%n", &prefix);
  char *start = checked(prefix ? strndup(path, prefix) : strdup("/"));
  int dir = open(start, O_PATH | O_DIRECTORY | O_CLOEXEC);
  free(start);

  char *components = checked(strdup(path + prefix));
  char *rest = components;
  while (dir >= 0 && rest) {
    char *name = strsep(&rest, "/");
    if (!*name) continue;
    int next = openat(dir, name, O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    close_quietly(dir);
    dir = next;
  }
  free(components);
  return dir;
}

static void evict(CachedDirectory *entry) {
  if (entry->path) close_quietly(entry->fd);
  free(entry->path);
  *entry = (CachedDirectory){0};
}

// A descriptor of the directory that the first `length` bytes of `path` name, or -1.
static int open_cached(const char *path, size_t length) {
  CachedDirectory *oldest = cache;
  for (CachedDirectory *entry = cache; entry < cache + COUNT(cache); entry++) {
    if (entry->path && entry->length == length && !memcmp(entry->path, path, length)) {
      entry->last_use = ++use_count;
      return entry->fd;
    }
    if (entry->last_use < oldest->last_use) oldest = entry;
  }

  char *directory = checked(strndup(path, length));
  entered = -1;
  int fd = open_components(directory);
  if (fd < 0) {
    free(directory);
    return -1;
  }
  evict(oldest);
  *oldest = (CachedDirectory){directory, length, fd, ++use_count};
  return fd;
}

Place locate(const char *path) {
  const char *slash = strrchr(path, '/');
  if (!slash) return (Place){fail_with(EINVAL), path};
  const char *name = slash[1] ? slash + 1 : ".";
  return (Place){open_cached(path, slash - path), name};
}

void forget_places(const char *path) {
  for (CachedDirectory *entry = cache; entry < cache + COUNT(cache); entry++)
    if (entry->path && has_prefix(entry->path, path)) evict(entry);
}

void remember_entered_place(void) {
  remembers_entered = true;
}

int enter_place(Place place) {
  if (remembers_entered && entered >= 0 && place.dir == entered) return 0;
  if (fchdir(place.dir)) return -1;
  entered = place.dir;
  return 0;
}

int stat_place(Place place, struct stat *st) {
  if (place.dir < 0) return -1;
  return fstatat(place.dir, place.name, st, AT_SYMLINK_NOFOLLOW);
}

// O_NOATIME keeps a mere look from changing the host. Only the file's owner and root may ask for
// it.
static int open_without_atime(Place place, int flags) {
  if (place.dir < 0) return -1;
  entered = -1;
  flags |= O_RDONLY | O_NOFOLLOW | O_CLOEXEC;
  int fd = openat(place.dir, place.name, flags | O_NOATIME);
  if (fd >= 0 || errno != EPERM) return fd;
  return openat(place.dir, place.name, flags);
}

// O_NONBLOCK, since a fifo may have taken the file's place.
int open_file(Place place) {
  return open_without_atime(place, O_NONBLOCK);
}

int open_directory(Place place) {
  return open_without_atime(place, O_DIRECTORY);
}

DIR *open_listing(Place place) {
  int fd = open_directory(place);
  if (fd < 0) return NULL;
  DIR *listing = fdopendir(fd);
  if (!listing) close_quietly(fd);
  return listing;
}

struct dirent *next_entry(DIR *listing) {
  while (true) {
    errno = 0;
    struct dirent *entry = readdir(listing);
    if (!entry || !is_dot(entry->d_name)) return entry;
  }
}

unsigned long long mount_id(Place place) {
  struct statx st;
  int flags = AT_SYMLINK_NOFOLLOW | AT_NO_AUTOMOUNT | AT_EMPTY_PATH | AT_STATX_DONT_SYNC;
  if (statx(place.dir, place.name, flags, STATX_MNT_ID, &st)) return 0;
  return st.stx_mask & STATX_MNT_ID ? st.stx_mnt_id : 0;
}
