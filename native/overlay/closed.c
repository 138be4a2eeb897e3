// Notices the command at a mount that is missing or read-only: see closed.h.
#include "closed.h"

#include <fcntl.h>
#include <libgen.h>
#include <sys/mount.h>
#include <sys/statvfs.h>

#include "../common/base.h"
#include "../common/bpf.h"
#include "../common/place.h"
#include "../common/report.h"
#include "../common/writes.h"
#include "../obstacles/obstacles.h"
#include "mounts.h"

// The first such call only marks a mount, and any use of it clears the mark. The second unmounts
// it if it is still marked, and else fails with EAGAIN. See umount(2).
static bool expire(const char *mount) {
  return !umount2(mount, MNT_EXPIRE | UMOUNT_NOFOLLOW) || errno != EAGAIN;
}

void mark_unused(char **mounts) {
  for (char **mount = mounts; *mount; mount++)
    expire(*mount);
}

void report_used(char **mounts) {
  for (char **mount = mounts; *mount; mount++)
    if (!expire(*mount)) report_text("used", "path", *mount);
}

void filter_writes(void) {
  FOR_EACH_SYSTEM_CALL (row) {
    if (row->number == NONE || row->path == NONE || !can_write(row)) continue;
    int block = bpf_begin_if(row->number);
    filter_write(row, NOTIFY);
    bpf_end_if(block);
  }
}

// False if this row of the call changes nothing. Where one of the steps fails, so does the call.
static bool find_change(const Notification *call, const SystemCall *row, unsigned long long *flags,
                        Target *target) {
  char path[PATH_MAX];
  if (row->path == NONE || !can_write(row) || !read_flags(call, row, flags)) return false;
  if (!read_path(call, row->path, path) || !*path) return false;
  if (resolve(call, row->dir, path, follows_last_symlink(row, *flags), target)) return false;
  return takes_effect(row->effect, *flags, target);
}

// A read-only place may have a writable one in it, which is shared.
static bool is_on_writable_mount(const Target *target) {
  char path[sizeof target->path];
  strcpy(path, target->path);
  struct statvfs fs;
  return !statvfs(target->exists ? path : dirname(path), &fs) && !(fs.f_flag & ST_RDONLY);
}

void report_if_read_only(const Notification *call, char **places) {
  if (!*places) return;
  FOR_EACH_ROW_OF (row, call) {
    unsigned long long flags;
    Target target;
    if (!find_change(call, row, &flags, &target) || !is_within(target.path, places)) continue;
    if (!is_on_writable_mount(&target)) report_refused_write(call, row->effect, &target);
  }
}

// Root's overlay moves a file and changes its attributes without the data.
static bool copies_data(Effect effect, unsigned long long flags, bool is_root) {
  if (effect == OPENS) return !(flags & O_TRUNC);
  return !is_root && (effect == RENAMES_FROM || effect == ALTERS || effect == RETIMES);
}

void report_if_too_large(const Notification *call, bool is_root) {
  FOR_EACH_ROW_OF (row, call) {
    unsigned long long flags;
    Target target;
    if (!find_change(call, row, &flags, &target) || !copies_data(row->effect, flags, is_root))
      continue;
    if (!target.exists || !S_ISREG(target.st.st_mode) || has_room_for(target.st.st_blocks))
      continue;
    Place place = {AT_FDCWD, target.path};
    if (!volume_of(mount_id(place))) continue;
    // Only a try tells: it may be in the layer already, or get a reflink.
    int fd = open(target.path, O_WRONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0) report_if_full(errno);
    close_quietly(fd);
  }
}
