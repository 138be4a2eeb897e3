// Opens the file that a call is about: see subject.h.
#include "subject.h"

#include <fcntl.h>
#include <stdio.h>

#include "../common/resolve.h"
#include "assistant.h"
#include "copy_up.h"
#include "known.h"
#include "mounts.h"

static int open_named(const Notification *call, const SystemCall *row) {
  char path[PATH_MAX] = "";
  unsigned long long flags;
  if (!read_flags(call, row, &flags)) return -1;
  if (row->path != NONE && !read_path(call, row->path, path)) return -1;
  if (!*path) {
    bool is_descriptor =
        row->path == NONE ? (int)call->data.args[row->dir] >= 0 : flags & AT_EMPTY_PATH;
    char link[PROC_LINK_MAX];
    name_start_directory(call, row->dir, path, link);
    return is_descriptor ? open(link, O_PATH | O_CLOEXEC) : -1;
  }
  Target target;
  bool follows = row->follows_symlink && !(flags & AT_SYMLINK_NOFOLLOW);
  if (resolve(call, row->dir, path, follows, &target) || *target.path != '/') return -1;
  return open(target.path, O_PATH | O_NOFOLLOW | O_CLOEXEC);
}

bool open_subject(const Notification *call, const SystemCall *row, Subject *subject) {
  subject->fd = open_named(call, row);
  if (subject->fd < 0) return false;
  snprintf(subject->link, sizeof subject->link, "/proc/self/fd/%d", subject->fd);
  if (volume_of(mount_id((Place){subject->fd, ""})) && !fstat(subject->fd, &subject->st))
    return true;
  close(subject->fd);
  return false;
}

int copy_up_subject(const Subject *subject, char path[PATH_MAX]) {
  if (!path_of_place((Place){subject->fd, ""}, path)) return ENAMETOOLONG;
  return known_of(&subject->st) & COPIED_UP ? 0 : copy_up((Place){AT_FDCWD, path});
}

bool shares_user_namespace(pid_t process) {
  char link[PROC_LINK_MAX];
  snprintf(link, sizeof link, "/proc/%d/ns/user", process);
  static struct stat ours;
  struct stat theirs;
  if (!ours.st_ino && stat("/proc/self/ns/user", &ours)) return false;
  return !stat(link, &theirs) && ours.st_ino == theirs.st_ino;
}
