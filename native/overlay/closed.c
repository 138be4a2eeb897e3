// Notices the command at a mount that is missing or read-only: see closed.h.
#include "closed.h"

#include <sys/mount.h>

#include "../common/base.h"
#include "../common/bpf.h"
#include "../common/report.h"
#include "../common/writes.h"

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

void report_if_read_only(const Notification *call, char **places) {
  if (!*places) return;
  FOR_EACH_ROW_OF (row, call) {
    unsigned long long flags;
    char path[PATH_MAX];
    Target target;
    // Where one of these fails, so does the call.
    if (row->path == NONE || !can_write(row) || !read_flags(call, row, &flags)) continue;
    if (!read_path(call, row->path, path) || !*path) continue;
    if (resolve(call, row->dir, path, follows_last_symlink(row, flags), &target)) continue;
    if (is_within(target.path, places) && takes_effect(row->effect, flags, &target))
      report_refused_write(call, row->effect, &target);
  }
}
