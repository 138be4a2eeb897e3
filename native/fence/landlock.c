// Landlock forbids creating, writing, renaming and removing outside the bounds: see landlock(7).
// Where paths are hidden, it also forbids reading files.
#include <fcntl.h>
#include <stdint.h>
#include <sys/stat.h>

#include "../common/base.h"
#include "../common/errors.h"
#include "../common/report.h"
#include "fence.h"

// The parts of <linux/landlock.h> that we need, since most distributions' headers lag behind their
// kernels.
enum { ASK_VERSION = 1, RULE_PATH_BENEATH = 1, SCOPE_SIGNAL = 2 };
enum {
  WRITE_FILE = 1 << 1,
  READ_FILE = 1 << 2,
  REMOVE_AND_MAKE = 0x1ff0,  // all from REMOVE_DIR to MAKE_SYM
  MAKE_DEVICES = 1 << 6 | 1 << 11,
  REFER = 1 << 13,  // to rename or link from one directory into another
  TRUNCATE = 1 << 14,
  FILE_RIGHTS = READ_FILE | WRITE_FILE | TRUNCATE,  // the others apply only to directories
};

typedef struct {
  uint64_t handled_files, handled_network, scopes;
} Ruleset;

typedef struct __attribute__((packed)) {
  uint64_t rights;
  int32_t fd;
} PathRule;

int landlock_version(void) {
  long version = syscall(SYS_landlock_create_ruleset, NULL, 0, ASK_VERSION);
  return version < 0 ? 0 : version;
}

static void allow_path(int ruleset, const char *path, uint64_t rights) {
  int fd = open(path, O_PATH | O_CLOEXEC);
  if (fd < 0 && is_out_of_reach(errno)) return;
  if (fd < 0) fail("open", path);
  struct stat st;
  if (fstat(fd, &st)) fail("inspect", path);
  PathRule rule = {S_ISDIR(st.st_mode) ? rights : rights & FILE_RIGHTS, fd};
  // EBADFD: a pipe or a socket, which Landlock leaves alone.
  if (syscall(SYS_landlock_add_rule, ruleset, RULE_PATH_BENEATH, &rule, 0) && errno != EBADFD)
    fail("open the fence for", path);
  close(fd);
}

void enforce_landlock(const Launch *launch) {
  Ruleset wanted = {.handled_files = WRITE_FILE | REMOVE_AND_MAKE};
  if (*launch->bounds.readable) wanted.handled_files |= READ_FILE;
  if (launch->landlock_version >= LANDLOCK_WITH_REFER) wanted.handled_files |= REFER;
  if (launch->landlock_version >= LANDLOCK_WITH_TRUNCATE) wanted.handled_files |= TRUNCATE;
  if (launch->landlock_version >= LANDLOCK_WITH_SCOPES) wanted.scopes = SCOPE_SIGNAL;
  int ruleset = syscall(SYS_landlock_create_ruleset, &wanted, sizeof wanted, 0);
  if (ruleset < 0) fail("create a Landlock ruleset", "");

  // A new device node would be a way to the disk.
  for (char **path = launch->bounds.writable; *path; path++)
    allow_path(ruleset, *path, wanted.handled_files & ~MAKE_DEVICES);
  for (char **path = launch->bounds.scratch; *path; path++)
    allow_path(ruleset, *path, wanted.handled_files & ~MAKE_DEVICES);
  for (char **path = launch->bounds.devices; *path; path++)
    allow_path(ruleset, *path, wanted.handled_files & FILE_RIGHTS);
  for (char **path = launch->bounds.readable; *path; path++)
    allow_path(ruleset, *path, READ_FILE);
  if (syscall(SYS_landlock_restrict_self, ruleset, 0)) fail("enforce the Landlock ruleset", "");
  close(ruleset);
}
