// Landlock forbids creating, writing, renaming and removing outside the bounds.
#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <unistd.h>

#include "../common/place.h"
#include "../common/wire.h"
#include "fence.h"

// Spelt out, since the headers of most distributions lag behind their kernels.
enum {
  CREATE_RULESET = 444,
  ADD_RULE = 445,
  RESTRICT_SELF = 446,
  ASK_VERSION = 1,
  PATH_BENEATH = 1,
  SCOPE_SIGNAL = 2
};
enum {
  WRITE_FILE = 1 << 1,
  REMOVE_AND_MAKE = 0x1ff0,
  MAKE_DEVICES = 1 << 6 | 1 << 11,
  REFER = 1 << 13,
  TRUNCATE_FILE = 1 << 14
};

int landlock_version(void) {
  long version = syscall(CREATE_RULESET, NULL, 0, ASK_VERSION);
  return version < 0 ? 0 : version;
}

static int allow(int ruleset, int fd, uint64_t access) {
  struct stat st;
  if (fstat(fd, &st)) return -1;
  struct __attribute__((packed)) {
    uint64_t access;
    int32_t fd;
  } rule = {S_ISDIR(st.st_mode) ? access : access & (WRITE_FILE | TRUNCATE_FILE), fd};
  return syscall(ADD_RULE, ruleset, PATH_BENEATH, &rule, 0);
}

static void allow_paths(int ruleset, char **paths, uint64_t access) {
  for (; *paths; paths++) {
    int fd = open(*paths, O_PATH | O_CLOEXEC);
    // EBADFD: a pipe or a socket, which Landlock leaves alone.
    if (fd < 0 ? errno != ENOENT && errno != EACCES : allow(ruleset, fd, access) && errno != EBADFD)
      fail("open the fence for", *paths);
    close_quietly(fd);
  }
}

void raise_landlock(const Bounds *bounds) {
  int version = landlock_version();
  uint64_t handled = WRITE_FILE | REMOVE_AND_MAKE | (version >= 2 ? REFER : 0) |
                     (version >= 3 ? TRUNCATE_FILE : 0);
  uint64_t attributes[] = {handled, 0, version >= 6 ? SCOPE_SIGNAL : 0};
  int ruleset = syscall(CREATE_RULESET, attributes, sizeof attributes, 0);
  if (ruleset < 0) fail("create", "a Landlock ruleset");
  // A new device node would be a way to the disk.
  allow_paths(ruleset, bounds->writable, handled & ~MAKE_DEVICES);
  allow_paths(ruleset, bounds->devices, handled & (WRITE_FILE | TRUNCATE_FILE));
  if (syscall(RESTRICT_SELF, ruleset, 0)) fail("enforce", "the Landlock ruleset");
  close(ruleset);
}
