// Makes overlays and bind mounts, and remembers the overlays: see mounts.h.
#include "mounts.h"

#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mount.h>
#include <sys/statvfs.h>

#include "../common/errors.h"
#include "../common/place.h"
#include "../common/report.h"
#include "../common/syscalls.h"

#ifndef AT_RECURSIVE
#define AT_RECURSIVE 0x8000
#endif

typedef struct {
  unsigned long long id;
  long long volume;
  bool is_split;
} MountedOverlay;

static MountedOverlay *overlays;
static size_t overlay_count;

void remember_overlay(const Overlay *overlay) {
  unsigned long long id = mount_id((Place){AT_FDCWD, overlay->target});
  overlays = checked(realloc(overlays, (overlay_count + 1) * sizeof *overlays));
  overlays[overlay_count++] = (MountedOverlay){id, overlay->volume, overlay->is_split};
}

static const MountedOverlay *find_overlay(unsigned long long id) {
  for (size_t i = 0; i < overlay_count; i++)
    if (overlays[i].id == id) return &overlays[i];
  return NULL;
}

long long volume_of(unsigned long long mount) {
  const MountedOverlay *overlay = find_overlay(mount);
  return overlay ? overlay->volume : 0;
}

bool is_split_mount(unsigned long long mount) {
  const MountedOverlay *overlay = find_overlay(mount);
  return overlay && overlay->is_split;
}

bool has_split_mounts(void) {
  for (size_t i = 0; i < overlay_count; i++)
    if (overlays[i].is_split) return true;
  return false;
}

static void remount_with(const char *target, unsigned long flags) {
  struct statvfs fs;
  if (statvfs(target, &fs)) fail("read the mount flags of", target);
  // A user namespace may not clear these; their ST_ and MS_ values are the same.
  unsigned long kept = fs.f_flag & (ST_NOSUID | ST_NODEV | ST_NOEXEC);
  if (mount(NULL, target, NULL, MS_REMOUNT | MS_BIND | flags | kept, NULL))
    fail("make read-only", target);
}

// Adds MS_RDONLY, MS_NODEV or both. Their MOUNT_ATTR_ namesakes have the same values.
static void restrict_mount(const char *target, bool recursive, unsigned long flags) {
  struct {
    uint64_t set, clear, propagation, user_namespace;
  } change = {.set = flags};
  int scope = recursive ? AT_RECURSIVE : 0;
  if (!syscall(SYS_mount_setattr, AT_FDCWD, target, scope, &change, sizeof change)) return;
  // The call came with Linux 5.12, and a container's filter that does not know it says EPERM. The
  // older way changes one mount at a time, and would leave those below writable.
  bool is_call_missing = errno == ENOSYS || errno == EPERM;
  if (!is_call_missing || recursive) fail_as(FAILURE_MOUNT, "make read-only", target);
  remount_with(target, flags);
}

void make_read_only(const char *target) {
  restrict_mount(target, false, MS_RDONLY);
}

void bind_mount(const char *source, const char *target, bool read_only) {
  if (mount(source, target, NULL, MS_BIND | (read_only ? 0 : MS_REC), NULL)) fail("bind", source);
  if (read_only) make_read_only(target);
}

// Each with the volume of the overlay that it lies on.
static MountedOverlay *grafts;
static size_t graft_count;

void graft(const char *source, const char *target) {
  long long volume = volume_of(mount_id((Place){AT_FDCWD, target}));
  bind_mount(source, target, false);
  restrict_mount(target, false, MS_NODEV);
  grafts = checked(realloc(grafts, (graft_count + 1) * sizeof *grafts));
  grafts[graft_count++] = (MountedOverlay){mount_id((Place){AT_FDCWD, target}), volume, false};
}

bool has_grafts(void) {
  return graft_count > 0;
}

long long host_volume_of(unsigned long long mount) {
  for (size_t i = 0; i < graft_count; i++)
    if (grafts[i].id == mount) return grafts[i].volume;
  return volume_of(mount);
}

void bar_directory(const char *target) {
  // To read this directory takes the right to trace init, which the command lacks.
  bind_mount("/proc/self/map_files", target, true);
}

void expose(const char *source, const char *target, bool recursive) {
  if (!mount(source, target, NULL, MS_BIND | (recursive ? MS_REC : 0), NULL)) {
    restrict_mount(target, recursive, MS_RDONLY | MS_NODEV);
  } else if (!is_out_of_reach(errno)) {
    report_path_error("missing", source, errno);
    struct stat st;
    if (!lstat(target, &st) && S_ISDIR(st.st_mode)) bar_directory(target);
  }
}

static bool is_supervised = true;

void mount_unsupervised(void) {
  is_supervised = false;
}

// Naming the lower layer by descriptor needs no escaping, and has no limit on length.
static char *format_options(const Overlay *overlay, int lower) {
  char *options;
  int length;
  const char *xino = overlay->wants_xino && is_supervised ? "on" : "off";
  if (overlay->layer) {
    length = asprintf(&options, "lowerdir=/proc/self/fd/%d,upperdir=%s,workdir=%s.work,xino=%s,%s",
                      lower, overlay->layer, overlay->layer, xino, overlay->options);
  } else {
    // Without an upper layer, overlayfs wants at least two lower ones.
    length = asprintf(&options, "lowerdir=/proc/self/fd/%d:stage/empty,xino=%s%s%s", lower, xino,
                      *overlay->options ? "," : "", overlay->options);
  }
  return checked(length < 0 ? NULL : options);
}

// Only for speed, too. The kernel skips the empty option that makes the two equally long.
static const char METACOPY[] = "metacopy=on,", NO_METACOPY[] = "metacopy=off";

static int mount_with_options(const Overlay *overlay, char *options) {
  unsigned long flags = overlay->flags | MS_NODEV | MS_NOATIME | (overlay->layer ? 0 : MS_RDONLY);
  char *metacopy = strstr(options, METACOPY);
  if (metacopy && is_supervised && !mount("whatif", overlay->target, "overlay", flags, options))
    return 0;
  if (metacopy) {
    memcpy(metacopy, NO_METACOPY, strlen(NO_METACOPY));
    report("no-metacopy");
  }
  if (!mount("whatif", overlay->target, "overlay", flags, options)) return 0;
  // The last option, "volatile", is only for speed, and unknown before Linux 5.10.
  char *optional = strstr(options, ",volatile");
  if (errno != EINVAL || !optional) return -1;
  *optional = 0;
  return mount("whatif", overlay->target, "overlay", flags, options);
}

int mount_overlay(const Overlay *overlay) {
  int lower = open(overlay->lower, O_PATH | O_DIRECTORY | O_CLOEXEC);
  if (lower < 0) return -1;
  char *options = format_options(overlay, lower);
  int error = mount_with_options(overlay, options) ? errno : 0;
  free(options);
  close(lower);
  if (error) return fail_with(error);
  remember_overlay(overlay);
  return 0;
}
