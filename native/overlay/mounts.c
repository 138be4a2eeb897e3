// Carries out the plan from src/backends/overlay/instructions.ts, in the run's directory.
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/statvfs.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "sandbox.h"

#ifndef SYS_mount_setattr
#define SYS_mount_setattr 442
#endif
#ifndef AT_RECURSIVE
#define AT_RECURSIVE 0x8000
#endif

static struct Overlay {
  unsigned long long mount;
  int volume;
  bool seam;
} * overlays;
static size_t overlay_count;

static const struct Overlay *find_overlay(unsigned long long mount) {
  static const struct Overlay none;
  for (size_t i = 0; i < overlay_count; i++)
    if (overlays[i].mount == mount) return &overlays[i];
  return &none;
}

int volume_of(unsigned long long mount) {
  return find_overlay(mount)->volume;
}
bool is_seam(unsigned long long mount) {
  return find_overlay(mount)->seam;
}

static void remount_read_only(const char *target) {
  struct statvfs fs;
  if (statvfs(target, &fs)) fail("inspect", target);
  // A user namespace may not clear these; their ST_ and MS_ values are the same.
  unsigned long kept = fs.f_flag & (ST_NOSUID | ST_NODEV | ST_NOEXEC);
  if (mount(NULL, target, NULL, MS_REMOUNT | MS_BIND | MS_RDONLY | kept, NULL))
    fail("make read-only", target);
}

static void restrict_mount(const char *target, bool recursive, uint64_t attributes) {
  struct {
    uint64_t set, clear, propagation, userns;
  } change = {attributes, 0, 0, 0};
  if (!syscall(SYS_mount_setattr, AT_FDCWD, target, recursive ? AT_RECURSIVE : 0, &change,
               sizeof change))
    return;
  // Linux 5.11 and older can only change one mount at a time, and would leave those below writable.
  if (errno != ENOSYS || recursive) fail("make read-only", target);
  remount_read_only(target);
}

// MOUNT_ATTR_RDONLY and MOUNT_ATTR_NODEV have the values of their MS_ namesakes.
void make_read_only(const char *target, bool recursive) {
  restrict_mount(target, recursive, MS_RDONLY);
}

void bind_mount(const char *source, const char *target, bool read_only) {
  if (mount(source, target, NULL, MS_BIND | (read_only ? 0 : MS_REC), NULL)) fail("bind", source);
  if (read_only) make_read_only(target, false);
}

// What the host has at `source`, read-only. Where that fails, the path shows what lies beneath,
// which is safe.
static void expose(const char *source, const char *target, bool recursive) {
  if (!mount(source, target, NULL, MS_BIND | (recursive ? MS_REC : 0), NULL))
    restrict_mount(target, recursive, MS_RDONLY | MS_NODEV);
  else if (errno != ENOENT && errno != EACCES)
    report("missing", source, errno);
}

// Arguments: target, lower, layer ("" for read-only), options, mount flags, volume, seam, required.
static void mount_overlay(char **arg) {
  const char *target = arg[0], *lower = arg[1], *layer = arg[2];
  // Naming the lower layer by descriptor needs no escaping, and has no limit on length.
  int fd = open(lower, O_PATH | O_DIRECTORY | O_CLOEXEC);
  char options[512];
  if (*layer)
    snprintf(options, sizeof options, "lowerdir=/proc/self/fd/%d,upperdir=%s,workdir=%s.work,%s",
             fd, layer, layer, arg[3]);
  else
    snprintf(options, sizeof options, "lowerdir=/proc/self/fd/%d:stage/empty,%s", fd, arg[3]);
  unsigned long flags =
      strtoul(arg[4], NULL, 10) | MS_NODEV | MS_NOATIME | (*layer ? 0 : MS_RDONLY);

  int result = fd < 0 ? -1 : mount("whatif", target, "overlay", flags, options);
  char *optional = strstr(options, ",volatile");
  if (result && errno == EINVAL && optional) {
    *optional = 0;  // unknown before Linux 5.10
    result = mount("whatif", target, "overlay", flags, options);
  }
  close_quietly(fd);

  if (!result) {
    overlays = checked(realloc(overlays, ++overlay_count * sizeof *overlays));
    overlays[overlay_count - 1] =
        (struct Overlay){mount_id((Place){AT_FDCWD, target}), atoi(arg[5]), atoi(arg[6])};
    return;
  }
  if (atoi(arg[7])) fail("mount an overlay on", lower);
  if (*layer && errno != ENOENT) report("read-only", lower, errno);
  expose(lower, target, false);
}

// Puts an empty, closed stand-in over whatever is at `target`.
static void cover(const char *target) {
  struct stat st;
  if (lstat(target, &st)) {
    if (errno == ENOENT || errno == ENOTDIR || errno == EACCES) return;
    fail("hide", target);
  }
  if (!S_ISLNK(st.st_mode))
    bind_mount(S_ISDIR(st.st_mode) ? "stage/empty" : "stage/blank", target, true);
}

static void create(const char *path, mode_t mode) {
  if ((S_ISDIR(mode) ? mkdir(path, mode & 07777) : mknod(path, mode, 0)) && errno != EEXIST)
    fail("create", path);
}

static void move_in(const char *source, const char *target) {
  if (mount(source, target, NULL, MS_MOVE, NULL)) fail("mount", target);
}

static void follow(const char *verb, char **arg) {
  if (!strcmp(verb, "overlay"))
    mount_overlay(arg);
  else if (!strcmp(verb, "create"))
    create(arg[0], atoi(arg[1]));
  else if (!strcmp(verb, "expose"))
    expose(arg[1], arg[0], atoi(arg[2]));
  else if (!strcmp(verb, "bind"))
    bind_mount(arg[1], arg[0], false);
  else if (!strcmp(verb, "cover"))
    cover(arg[0]);
  else if (!strcmp(verb, "proc"))
    move_in("stage/proc", arg[0]);
  else if (!strcmp(verb, "dev"))
    move_in("stage/dev", arg[0]);
  else if (!strcmp(verb, "seal"))
    make_read_only(arg[0], false);
  else if (!strcmp(verb, "symlink")) {
    if (symlink(arg[1], arg[0])) fail("create", arg[0]);
  } else if (!strcmp(verb, "pin")) {
    // Best effort: the entry may be gone already, and the commit checks permissions again.
    mount(arg[0], arg[0], NULL, MS_BIND, NULL);
  } else {
    errno = ENOSYS;
    fail("follow the instruction", verb);
  }
}

void build_root(Fields *plan) {
  if (chdir("..")) fail("leave", "stage");
  mode_t mask = umask(0);
  for (long long count = take_number(plan); count > 0; count--) {
    char **words = take_list(plan);
    follow(words[0], words + 1);
    free(words);
  }
  umask(mask);
  // With the old root detached, no path leads back to the host.
  if (chdir("stage/root") || syscall(SYS_pivot_root, ".", ".") || umount2(".", MNT_DETACH) ||
      chdir("/"))
    fail("change the root", "");
}
