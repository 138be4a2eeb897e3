#include "copy.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "../common/errors.h"
#include "../common/xattrs.h"

#ifndef FICLONE
#define FICLONE _IOW(0x94, 9, int)
#endif

static char buffer[2][1 << 18];

static int open_file(Place place) {
  int flags = O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC;
  int fd = openat(place.dir, place.name, flags | O_NOATIME);
  return fd < 0 && errno == EPERM ? openat(place.dir, place.name, flags) : fd;
}

static int copy_range(int from, int to, off_t start, off_t end) {
  while (start < end) {
    off_t read_at = start, write_at = start;
    ssize_t done = copy_file_range(from, &read_at, to, &write_at, end - start, 0);
    if (done <= 0) {
      size_t wanted =
          end - start < (off_t)sizeof buffer[0] ? (size_t)(end - start) : sizeof buffer[0];
      done = pread(from, buffer[0], wanted, start);
      if (done <= 0) return done;
      done = pwrite(to, buffer[0], done, start);
      if (done < 0) return -1;
    }
    start += done;
  }
  return 0;
}

// A reflink where there are any; otherwise only the data, so that holes stay holes.
static int copy_data(int from, int to) {
  struct stat st;
  if (fstat(from, &st)) return -1;
  if (st.st_size == 0 || !ioctl(to, FICLONE, from)) return 0;
  if (st.st_blocks * 512 >= st.st_size) return copy_range(from, to, 0, st.st_size);
  for (off_t start = 0, end; start < st.st_size; start = end) {
    off_t data = lseek(from, start, SEEK_DATA);
    if (data < 0 && errno == ENXIO) break;
    end = data < 0 ? -1 : lseek(from, data, SEEK_HOLE);
    if (end < 0) end = st.st_size;
    if (copy_range(from, to, data < 0 ? start : data, end)) return -1;
  }
  return ftruncate(to, st.st_size);
}

static int write_file(Place from, Place to, int flags) {
  int source = open_file(from);
  if (source < 0) return -1;
  int target =
      openat(to.dir, to.name, O_WRONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC | flags, 0600);
  int result = target < 0 ? -1 : copy_data(source, target);
  close_quietly(source);
  if (result) close_quietly(target);
  // NFS reports a full disk only now.
  return result ? -1 : close(target);
}

int overwrite(Place from, Place to) {
  return write_file(from, to, O_TRUNC);
}

int copy_metadata(Place from, Place to, const struct stat *st) {
  mode_t mode = st->st_mode & 07777;
  if (fchownat(to.dir, to.name, st->st_uid, st->st_gid, AT_SYMLINK_NOFOLLOW)) {
    if (!is_metadata_refused(errno)) return -1;
    // The copy is ours instead, and must not hand out our identity.
    if (st->st_uid != geteuid()) mode &= ~S_ISUID;
    if (fchownat(to.dir, to.name, -1, st->st_gid, AT_SYMLINK_NOFOLLOW) && !S_ISDIR(st->st_mode))
      mode &= ~S_ISGID;
  }
  if (copy_xattrs(from, to)) return -1;
  if (!S_ISLNK(st->st_mode) && fchmodat(to.dir, to.name, mode, 0) && !is_metadata_refused(errno))
    return -1;
  struct timespec times[2] = {st->st_atim, st->st_mtim};
  return utimensat(to.dir, to.name, times, AT_SYMLINK_NOFOLLOW) && !is_metadata_refused(errno) ? -1
                                                                                               : 0;
}

static int create_like(Place from, Place to, const struct stat *st) {
  if (S_ISREG(st->st_mode)) return write_file(from, to, O_CREAT | O_EXCL);
  if (S_ISDIR(st->st_mode)) return mkdirat(to.dir, to.name, 0700);
  if (!S_ISLNK(st->st_mode))
    return mknodat(to.dir, to.name, (st->st_mode & S_IFMT) | 0600, st->st_rdev);
  char target[PATH_MAX + 1] = {0};
  return readlinkat(from.dir, from.name, target, PATH_MAX) < 0 ? -1
                                                               : symlinkat(target, to.dir, to.name);
}

int copy_entry(Place from, Place to) {
  struct stat st;
  if (stat_place(from, &st) || create_like(from, to, &st)) return -1;
  if (S_ISDIR(st.st_mode)) st.st_mode |= S_IRWXU;
  return copy_metadata(from, to, &st);
}

static ssize_t fill(int fd, char *into) {
  size_t size = 0;
  for (ssize_t got;
       size < sizeof buffer[0] && (got = read(fd, into + size, sizeof buffer[0] - size));
       size += got)
    if (got < 0) return -1;
  return size;
}

int same_content(Place a, Place b) {
  int first = open_file(a), second = first < 0 ? -1 : open_file(b), result = -1;
  while (second >= 0) {
    ssize_t left = fill(first, buffer[0]), right = left < 0 ? -1 : fill(second, buffer[1]);
    result = right < 0 ? -1 : left == right && !memcmp(buffer[0], buffer[1], left);
    if (result != 1 || left < (ssize_t)sizeof buffer[0]) break;
  }
  close_quietly(first);
  close_quietly(second);
  return result;
}
