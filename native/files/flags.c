// Reads, changes and copies the flags of chattr: see flags.h.
#include "flags.h"

#include <fcntl.h>
#include <linux/fs.h>
#include <sys/ioctl.h>

#include "../common/errors.h"

enum {
  // A new entry takes these from its directory, and a copy must not.
  COPIED_EXACTLY = FS_NODUMP_FL | FS_NOATIME_FL | FS_SYNC_FL | FS_DIRSYNC_FL,
  // These say how a filesystem stores data, which it may also do unasked.
  COPIED_IF_SET = FS_NOCOW_FL | FS_COMPR_FL | FS_NOCOMP_FL,
};

// To open a device or a FIFO would have effects of its own.
static int open_for_flags(Place place) {
  struct stat st;
  if (stat_place(place, &st)) return -1;
  if (!S_ISREG(st.st_mode) && !S_ISDIR(st.st_mode)) return fail_with(EOPNOTSUPP);
  return openat(place.dir, place.name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
}

static int change_flags_of(int fd, int set, int clear) {
  int old;
  if (ioctl(fd, FS_IOC_GETFLAGS, &old)) return -1;
  int next = (old & ~clear) | set;
  return next == old ? 0 : ioctl(fd, FS_IOC_SETFLAGS, &next);
}

static int read_flags_at(Place place, int *flags) {
  int fd = open_for_flags(place);
  if (fd < 0) return -1;
  int result = ioctl(fd, FS_IOC_GETFLAGS, flags);
  close_quietly(fd);
  return result;
}

int compare_flags(Place a, Place b, bool *is_same) {
  int first, second;
  if (read_flags_at(a, &first) || read_flags_at(b, &second)) return -1;
  *is_same = !((first ^ second) & (FS_NOATIME_FL | FS_SYNC_FL));
  return 0;
}

int change_flags(Place place, int set, int clear) {
  int fd = open_for_flags(place);
  if (fd < 0) return -1;
  int result = change_flags_of(fd, set, clear);
  close_quietly(fd);
  return result;
}

void copy_flags(int original, int copy) {
  int flags;
  if (ioctl(original, FS_IOC_GETFLAGS, &flags)) return;
  // In two steps, since a filesystem refuses them all for the one that it lacks.
  change_flags_of(copy, flags & COPIED_EXACTLY, COPIED_EXACTLY);
  if (flags & COPIED_IF_SET) change_flags_of(copy, flags & COPIED_IF_SET, 0);
}
