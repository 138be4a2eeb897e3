#include "relocate.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "../files/copy.h"
#include "../files/remove.h"
#include "identity.h"
#include "sandbox.h"

static Place parent_of(Place place) {
  return (Place){place.dir, ""};
}
static bool is_mount_point(Place place) {
  return mount_id(place) && mount_id(place) != mount_id(parent_of(place));
}
static bool is_seam_root(Place place) {
  return is_mount_point(place) && is_seam(mount_id(place));
}

// With the command's rights, not init's.
static int rename_as_user(Place from, Place to, unsigned flags) {
  if (geteuid() != 0) use_capabilities(false);
  int error = syscall(SYS_renameat2, from.dir, from.name, to.dir, to.name, flags) ? errno : 0;
  use_capabilities(true);
  return error;
}

static int each_child(Place directory, int (*action)(Place child, int argument), int argument) {
  int fd = open_directory(directory);
  DIR *dir = fd < 0 ? NULL : fdopendir(fd);
  if (!dir) return -1;
  int result = 0;
  for (struct dirent *entry; !result && (entry = readdir(dir));)
    if (!is_dot(entry->d_name)) result = action((Place){fd, entry->d_name}, argument);
  closedir(dir);
  return result;
}

static bool met_mount;
static int duplicate(Place from, Place to);
static int remove_child(Place child, int unused) {
  return (void)unused, remove_tree(child);
}
static int refuse_child(Place child, int unused) {
  return (void)child, (void)unused, 1;
}

// What is shared or hidden cannot come along.
static int duplicate_into(Place child, int directory) {
  if (!is_mount_point(child)) return duplicate(child, (Place){directory, child.name});
  met_mount = true;
  return -1;
}

// Hard links where it can, so that a file that is open for writing stays the same file. `from` is
// left whole.
static int duplicate(Place from, Place to) {
  struct stat st;
  if (stat_place(from, &st)) return -1;
  if (!S_ISDIR(st.st_mode))
    return linkat(from.dir, from.name, to.dir, to.name, 0) ? copy_entry(from, to) : 0;
  // Another user's directory could not be emptied afterwards.
  if (st.st_uid != geteuid() || copy_entry(from, to)) return -1;
  int inside = open_directory(to);
  int result = inside < 0 ? -1 : each_child(from, duplicate_into, inside);
  close_quietly(inside);
  return result ? -1 : copy_metadata(from, to, &st);
}

static int unmount(Place place) {
  return fchdir(place.dir) ? -1 : umount2(place.name, MNT_DETACH | UMOUNT_NOFOLLOW);
}

int release_seam(Place place) {
  if (!is_seam_root(place)) return LEAVE_TO_KERNEL;
  if (each_child(place, refuse_child, 0)) return ENOTEMPTY;
  return unmount(place) ? errno : 0;
}

static int remove_original(Place place) {
  if (is_seam_root(place) && (each_child(place, remove_child, 0) || unmount(place))) return -1;
  return remove_tree(place);
}

static Place spare_beside(Place place, char name[32]) {
  static unsigned count;
  snprintf(name, 32, ".whatif-rename-%u", count++);
  return (Place){place.dir, name};
}

// Builds a copy beside `to`, renames that, and only then removes the original: a failure loses
// nothing.
static int move_by_copy(Place from, Place to, unsigned flags) {
  char name[32];
  Place spare = spare_beside(to, name);
  met_mount = false;
  // After EXDEV, mv would copy and delete by itself, and in a shared directory that is for real.
  int error =
      duplicate(from, spare) ? (met_mount ? EBUSY : EXDEV) : rename_as_user(spare, to, flags);
  if (error) remove_tree(spare);
  return error ? error : remove_original(from) ? errno : 0;
}

static int exchange_by_copy(Place a, Place b) {
  char name[32];
  Place spare = spare_beside(b, name);
  int error = move_by_copy(a, spare, RENAME_NOREPLACE);
  if (error) return error;
  error = move_by_copy(b, a, RENAME_NOREPLACE);
  if (error) move_by_copy(spare, a, RENAME_NOREPLACE);
  return error ? error : rename_as_user(spare, b, RENAME_NOREPLACE);
}

// Whether `place` lies in the directory `top`, which can then not be moved there.
static bool lies_in(Place place, Place top) {
  struct stat wanted, here, below = {0};
  if (stat_place(top, &wanted)) return false;
  int dir = dup(place.dir);
  bool found = false;
  while (!found && !fstat(dir, &here) &&
         (here.st_ino != below.st_ino || here.st_dev != below.st_dev)) {
    found = here.st_ino == wanted.st_ino && here.st_dev == wanted.st_dev;
    below = here;
    int up = openat(dir, "..", O_PATH | O_CLOEXEC);
    close(dir);
    dir = up;
  }
  close_quietly(dir);
  return found;
}

static bool may_change(Place place) {
  return !faccessat(place.dir, ".", W_OK | X_OK, 0);
}

int relocate(Place from, Place to, unsigned flags) {
  int volume = volume_of(mount_id(parent_of(from)));
  if (!volume || volume != volume_of(mount_id(parent_of(to)))) return LEAVE_TO_KERNEL;
  int error = rename_as_user(from, to, flags);
  if (error != EXDEV && error != EBUSY) return error;

  if (is_mount_point(from) && !is_seam_root(from)) return EBUSY;
  if (!may_change(from) || !may_change(to)) return EACCES;
  if (lies_in(to, from)) return EINVAL;
  if (is_mount_point(to) && !is_seam_root(to)) return EBUSY;
  if (flags & RENAME_EXCHANGE)
    error = lies_in(from, to) ? EINVAL : exchange_by_copy(from, to);
  else if (is_seam_root(to) && flags & RENAME_NOREPLACE)
    error = EEXIST;
  else if ((error = release_seam(to)) <= 0)
    error = move_by_copy(from, to, flags);
  return chdir("/") ? errno : error;
}
