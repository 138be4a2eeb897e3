// The copy lies on the stage, and so is no part of any layer: see own_copy.h.
#include "own_copy.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/sendfile.h>
#include <sys/stat.h>

#include "../common/base.h"
#include "../common/errors.h"
#include "../common/report.h"
#include "mounts.h"

static void write_copy(const char *path, int original, const struct stat *st) {
  int copy = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, st->st_mode & 0777);
  if (copy < 0) fail("create", path);
  ssize_t sent;
  while ((sent = sendfile(copy, original, NULL, 1 << 20)) > 0)
    continue;
  if (sent < 0) fail("write", path);
  if (futimens(copy, (struct timespec[]){st->st_atim, st->st_mtim})) fail("set the times of", path);
  close(copy);
}

void cover_with_own_copy(const char *target) {
  static int count;
  int original = open(target, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
  if (original < 0) {
    if (is_out_of_reach(errno) || errno == ELOOP) return;
    fail("read", target);
  }
  struct stat st;
  if (fstat(original, &st)) fail("stat", target);
  if (S_ISREG(st.st_mode)) {
    char path[32];
    snprintf(path, sizeof path, "stage/own-%d", count++);
    write_copy(path, original, &st);
    bind_mount(path, target, true);
  }
  close(original);
}
