// Copies and compares files: see copy.h.
#include "copy.h"

#include <fcntl.h>
#include <limits.h>
#include <sys/ioctl.h>

#include "../common/errors.h"
#include "../common/json.h"
#include "../common/xattrs.h"
#include "flags.h"
#include "progress.h"

#ifndef FICLONE
#define FICLONE _IOW(0x94, 9, int)
#endif

enum { BUFFER_SIZE = 1 << 18, BLOCK_BYTES = 512 };
// One call copies no more, since nothing can stop it.
enum { LARGEST_PIECE = 1 << 23 };
// So many ranges of data are in one answer.
enum { MOST_RANGES = 1024 };

static char buffer[BUFFER_SIZE], other_buffer[BUFFER_SIZE];

// Copies some of the `size` bytes at `offset`. Gives how many, which is 0 at the end of the file.
static ssize_t copy_some(int from, int to, off_t offset, off_t size) {
  off_t read_at = offset, write_at = offset;
  ssize_t copied = copy_file_range(from, &read_at, to, &write_at, size, 0);
  if (copied > 0) return copied;
  // Kernels and filesystems refuse copy_file_range in many ways. A real fault will show again here.
  ssize_t got = pread(from, buffer, size < BUFFER_SIZE ? size : BUFFER_SIZE, offset);
  if (got <= 0) return got;
  return pwrite(to, buffer, got, offset);
}

static int copy_range(int from, int to, off_t start, off_t end) {
  while (start < end) {
    ssize_t copied =
        copy_some(from, to, start, end - start < LARGEST_PIECE ? end - start : LARGEST_PIECE);
    if (copied <= 0) return copied;
    if (note_work(copied, 0)) return -1;
    start += copied;
  }
  return 0;
}

static bool has_holes(const struct stat *st) {
  return st->st_blocks * BLOCK_BYTES < st->st_size;
}

// Where the first data from `offset` on begins. `size` if the rest is a hole.
static off_t next_data(int fd, off_t offset, off_t size) {
  off_t start = lseek(fd, offset, SEEK_DATA);
  // Where the filesystem cannot tell data from holes, all counts as data.
  if (start < 0) return errno == ENXIO ? size : offset;
  return start < size ? start : size;
}

// Where the data that begins at `start` ends.
static off_t next_hole(int fd, off_t start, off_t size) {
  off_t end = lseek(fd, start, SEEK_HOLE);
  return end > start && end < size ? end : size;
}

int print_data_ranges(Place place, off_t offset) {
  int fd = open_file(place);
  if (fd < 0) return -1;
  struct stat st;
  int result = fstat(fd, &st);
  if (!result) {
    put_raw("[");
    for (int count = 0; count < MOST_RANGES; count++) {
      off_t start = next_data(fd, offset, st.st_size);
      if (start >= st.st_size) break;
      offset = next_hole(fd, start, st.st_size);
      put_raw(count ? ",[" : "[");
      put_number(start);
      put_raw(",");
      put_number(offset);
      put_raw("]");
    }
    put_raw("]\n");
  }
  close_quietly(fd);
  return result;
}

// Copies only the data, so that holes stay holes.
static int copy_sparse(int from, int to, off_t size) {
  for (off_t start = next_data(from, 0, size); start < size;) {
    off_t end = next_hole(from, start, size);
    if (copy_range(from, to, start, end)) return -1;
    start = next_data(from, end, size);
  }
  return ftruncate(to, size);
}

static int copy_data(int from, int to) {
  struct stat st;
  if (fstat(from, &st)) return -1;
  if (st.st_size == 0) return 0;
  // A reflink, where the filesystem has them.
  if (!ioctl(to, FICLONE, from)) return note_work(st.st_size, 0);
  if (has_holes(&st)) return copy_sparse(from, to, st.st_size);
  return copy_range(from, to, 0, st.st_size);
}

static int write_from(int source, Place to, int flags) {
  int target =
      openat(to.dir, to.name, O_WRONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC | flags, 0600);
  if (target < 0) return -1;
  if (flags & O_CREAT) copy_flags(source, target);
  if (copy_data(source, target)) {
    close_quietly(target);
    return -1;
  }
  // NFS reports a full disk only at the close.
  return close(target);
}

static int write_file(Place from, Place to, int flags) {
  int source = open_file(from);
  if (source < 0) return -1;
  int result = write_from(source, to, flags);
  close_quietly(source);
  return result;
}

int overwrite(Place from, Place to) {
  return write_file(from, to, O_TRUNC);
}

// Where the copy stays ours, takes the bits out of `mode` that would hand out our identity.
static int copy_owner(Place to, const struct stat *st, mode_t *mode) {
  if (!fchownat(to.dir, to.name, st->st_uid, st->st_gid, AT_SYMLINK_NOFOLLOW)) return 0;
  if (!is_metadata_refused(errno)) return -1;
  if (st->st_uid != geteuid()) *mode &= ~S_ISUID;
  bool has_group = !fchownat(to.dir, to.name, -1, st->st_gid, AT_SYMLINK_NOFOLLOW);
  if (!has_group && !S_ISDIR(st->st_mode)) *mode &= ~S_ISGID;
  return 0;
}

// chown clears setuid and file capabilities, and an ACL rewrites the mode: hence this order.
int copy_metadata(Place from, Place to, const struct stat *st) {
  mode_t mode = st->st_mode & 07777;
  if (copy_owner(to, st, &mode)) return -1;
  if (copy_xattrs(from, to)) return -1;
  if (!S_ISLNK(st->st_mode)) {
    if (fchmodat(to.dir, to.name, mode, 0) && !is_metadata_refused(errno)) return -1;
  }
  struct timespec times[2] = {st->st_atim, st->st_mtim};
  if (utimensat(to.dir, to.name, times, AT_SYMLINK_NOFOLLOW) && !is_metadata_refused(errno))
    return -1;
  return 0;
}

static int copy_symlink(Place from, Place to) {
  char target[PATH_MAX + 1];
  ssize_t length = readlinkat(from.dir, from.name, target, PATH_MAX);
  if (length < 0) return -1;
  target[length] = 0;
  return symlinkat(target, to.dir, to.name);
}

static int copy_directory(Place from, Place to) {
  if (mkdirat(to.dir, to.name, 0700)) return -1;
  int original = open_directory(from), copy = open_directory(to);
  if (original >= 0 && copy >= 0) copy_flags(original, copy);
  close_quietly(original);
  close_quietly(copy);
  return 0;
}

static int create_like(Place from, Place to, const struct stat *st) {
  if (S_ISREG(st->st_mode)) return write_file(from, to, O_CREAT | O_EXCL);
  if (S_ISDIR(st->st_mode)) return copy_directory(from, to);
  if (S_ISLNK(st->st_mode)) return copy_symlink(from, to);
  return mknodat(to.dir, to.name, (st->st_mode & S_IFMT) | 0600, st->st_rdev);
}

int copy_entry(Place from, Place to) {
  struct stat st;
  if (stat_place(from, &st)) return -1;
  if (create_like(from, to, &st)) return -1;
  if (S_ISDIR(st.st_mode)) st.st_mode |= S_IRWXU;
  return copy_metadata(from, to, &st);
}

// Reads until the buffer is full or the file ends. What lies before `data` is a hole.
static ssize_t fill(int fd, char into[BUFFER_SIZE], off_t offset, off_t data, off_t end) {
  size_t wanted = end - offset < BUFFER_SIZE ? end - offset : BUFFER_SIZE;
  size_t size = data - offset < (off_t)wanted ? (size_t)(data - offset) : wanted;
  memset(into, 0, size);
  while (size < wanted) {
    ssize_t got = pread(fd, into + size, wanted - size, offset + size);
    if (got < 0) return -1;
    if (got == 0) break;
    size += got;
  }
  return size;
}

static int compare_open_files(int first, int second, bool is_extended, bool *is_same) {
  struct stat st, other;
  if (fstat(first, &st) || fstat(second, &other)) return -1;
  off_t end = st.st_size;
  bool is_longer = S_ISREG(st.st_mode) && other.st_size > end;
  *is_same = is_extended ? is_longer : end == other.st_size;
  for (off_t offset = 0; *is_same && offset < end; offset += BUFFER_SIZE) {
    off_t here = has_holes(&st) ? next_data(first, offset, end) : offset;
    off_t there = has_holes(&other) ? next_data(second, offset, end) : offset;
    offset = here < there ? here : there;
    ssize_t size = fill(first, buffer, offset, here, end);
    ssize_t other_size = fill(second, other_buffer, offset, there, end);
    if (size < 0 || other_size < 0 || note_work(size, 0)) return -1;
    *is_same = size == other_size && !memcmp(buffer, other_buffer, size);
  }
  return 0;
}

int compare_content(Place a, Place b, bool is_extended, bool *is_same) {
  int first = open_file(a);
  if (first < 0) return -1;
  int second = open_file(b);
  int result = second < 0 ? -1 : compare_open_files(first, second, is_extended, is_same);
  close_quietly(first);
  close_quietly(second);
  return result;
}
