#include "writers.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "../common/wire.h"

enum { NFS_MAGIC = 0x6969, CIFS_MAGIC = 0xff534d42, SMB2_MAGIC = 0xfe534d42 };

// These refuse a lease with EAGAIN whenever their server has not delegated the file.
static bool needs_delegation(int fd) {
  struct statfs fs;
  if (fstatfs(fd, &fs)) return true;
  unsigned type = fs.f_type;
  return type == NFS_MAGIC || type == CIFS_MAGIC || type == SMB2_MAGIC;
}

static int print_answer(bool has_writers) {
  fputs(has_writers ? "true\n" : "false\n", out);
  return 0;
}

// A read lease is refused with EAGAIN exactly while the file has a writer: see fcntl(2).
int print_has_writers(Place place) {
  int fd = openat(place.dir, place.name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
  // EWOULDBLOCK: another process holds a write lease.
  if (fd < 0) return errno == EWOULDBLOCK ? print_answer(true) : -1;

  int error = fcntl(fd, F_SETLEASE, F_RDLCK) ? errno : 0;
  if (error == EAGAIN && needs_delegation(fd)) error = EOPNOTSUPP;
  // Closing gives the lease back.
  close(fd);
  if (error == 0 || error == EAGAIN) return print_answer(error == EAGAIN);
  errno = error;
  return -1;
}
