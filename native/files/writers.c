// Asks the kernel for a lease and for locks, to learn whether a file is in use: see writers.h.
#include "writers.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "../common/json.h"

enum { NFS_MAGIC = 0x6969, CIFS_MAGIC = 0xff534d42, SMB2_MAGIC = 0xfe534d42 };

// These refuse a lease with EAGAIN whenever their server has not delegated the file.
static bool needs_delegation(int fd) {
  struct statfs fs;
  if (fstatfs(fd, &fs)) return true;
  unsigned type = fs.f_type;
  return type == NFS_MAGIC || type == CIFS_MAGIC || type == SMB2_MAGIC;
}

// Whether anybody holds a lock of either kind, fcntl's or flock's. False where that cannot be told.
static bool is_locked(int fd) {
  struct flock whole_file = {.l_type = F_WRLCK, .l_whence = SEEK_SET};
  if (!fcntl(fd, F_OFD_GETLK, &whole_file) && whole_file.l_type != F_UNLCK) return true;
  return flock(fd, LOCK_EX | LOCK_NB) && errno == EWOULDBLOCK;
}

// A write lease is granted only while nobody else has the file open at all, which rules out locks
// too. But it would make a reader's open with O_NONBLOCK fail, so it is for files in slots only.
static bool is_closed_everywhere(int fd) {
  return !fcntl(fd, F_SETLEASE, F_WRLCK);
}

// A read lease is refused with EAGAIN exactly while the file has a writer: see fcntl(2).
static int check_use(int fd, bool *is_in_use) {
  int lease_error = fcntl(fd, F_SETLEASE, F_RDLCK) ? errno : 0;
  if (lease_error == EAGAIN && needs_delegation(fd)) lease_error = EOPNOTSUPP;
  *is_in_use = lease_error == EAGAIN || is_locked(fd);
  return *is_in_use || !lease_error ? 0 : fail_with(lease_error);
}

int find_writers(Place place, bool is_in_slot, bool *is_in_use) {
  *is_in_use = false;
  int fd = openat(place.dir, place.name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
  if (fd < 0) {
    if (errno != EWOULDBLOCK) return -1;
    // Another process holds a write lease.
    *is_in_use = true;
    return 0;
  }
  int result = is_in_slot && is_closed_everywhere(fd) ? 0 : check_use(fd, is_in_use);
  // Closing gives the lease and the lock back.
  close_quietly(fd);
  return result;
}

int print_is_locked(Place place) {
  int fd = openat(place.dir, place.name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
  if (fd < 0) return -1;
  bool answer = is_locked(fd);
  close(fd);
  print_boolean(answer);
  return 0;
}

int write_out(Place place) {
  struct stat st;
  if (stat_place(place, &st)) return -1;
  if (!S_ISREG(st.st_mode)) return 0;
  int fd = openat(place.dir, place.name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
  if (fd < 0) return -1;
  bool has_no_writer = !fcntl(fd, F_SETLEASE, F_RDLCK);
  unsigned how = SYNC_FILE_RANGE_WAIT_BEFORE | SYNC_FILE_RANGE_WRITE;
  int result = has_no_writer ? 0 : sync_file_range(fd, 0, 0, how);
  close_quietly(fd);
  return result;
}
