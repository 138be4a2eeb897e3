// Renames by copying, where overlayfs or a mount of whatif's stands in the way: see relocate.h.
// The functions here give 0 or an errno.
#include "relocate.h"

#include <fcntl.h>
#include <stdio.h>

#include "../common/caller.h"
#include "../common/identity.h"
#include "../common/report.h"
#include "../files/remove.h"
#include "../files/rename.h"
#include "assistant.h"
#include "bulk.h"
#include "copy_up.h"
#include "duplicate.h"
#include "known.h"
#include "mounts.h"
#include "occupants.h"

static unsigned long long mount_of_parent(Place place) {
  return mount_id((Place){place.dir, ""});
}

static bool is_split_mount_point(Place place) {
  return is_mount_point(place) && is_split_mount(mount_id(place));
}

// A mount that the host has too, or one for --share or --hide.
static bool is_fixed_mount_point(Place place) {
  return is_mount_point(place) && !is_split_mount(mount_id(place));
}

// With the command's rights, not init's.
static int rename_as_user(Place from, Place to, unsigned flags) {
  if (geteuid() != 0 && use_capabilities(false)) fail("put capabilities aside", "");
  int error = rename_with_flags(from, to, flags) ? errno : 0;
  if (use_capabilities(true)) fail("take capabilities up again", "");
  return error;
}

static bool is_empty_directory(Place place) {
  DIR *listing = open_listing(place);
  if (!listing) return false;
  bool is_empty = !next_entry(listing);
  closedir(listing);
  return is_empty;
}

int release_split_mount(Place place) {
  if (!is_split_mount_point(place)) return 0;
  return is_empty_directory(place) ? unmount(place) : ENOTEMPTY;
}

static int remove_children(Place place) {
  DIR *listing = open_listing(place);
  if (!listing) return errno;
  int error = 0;
  FOR_EACH_ENTRY (entry, listing) {
    if (!remove_tree((Place){dirfd(listing), entry->d_name})) continue;
    error = errno;
    break;
  }
  closedir(listing);
  return error;
}

static int remove_original(Place place) {
  if (is_split_mount_point(place)) {
    int error = remove_children(place);
    if (!error) error = unmount(place);
    if (error) return error;
  }
  return remove_tree(place) ? errno : 0;
}

// Builds a copy beside `to`, renames that, and only then removes the original: a failure loses
// nothing.
static int move_by_copy(Place from, Place to, unsigned flags, pid_t caller) {
  char name[SPARE_NAME_MAX];
  Place spare = spare_beside(to, name);
  int error = duplicate_tree(from, spare, caller);
  if (!error) error = rename_as_user(spare, to, flags);
  if (!error) return remove_original(from);
  remove_tree(spare);
  return error;
}

static int exchange_by_copy(Place a, Place b, pid_t caller) {
  char name[SPARE_NAME_MAX];
  Place spare = spare_beside(b, name);
  int error = move_by_copy(a, spare, RENAME_NOREPLACE, caller);
  if (error) return error;
  error = move_by_copy(b, a, RENAME_NOREPLACE, caller);
  if (!error) return rename_as_user(spare, b, RENAME_NOREPLACE);
  move_by_copy(spare, a, RENAME_NOREPLACE, caller);
  return error;
}

static bool is_same_file(const struct stat *a, const struct stat *b) {
  return a->st_ino == b->st_ino && a->st_dev == b->st_dev;
}

// Whether `place` lies in the directory `top`, which can then not be moved there.
static bool lies_in(Place place, Place top) {
  struct stat wanted, here, previous = {0};
  if (stat_place(top, &wanted)) return false;
  int dir = dup(place.dir);
  bool is_found = false;
  // The root is its own parent.
  while (!is_found && !fstat(dir, &here) && !is_same_file(&here, &previous)) {
    is_found = is_same_file(&here, &wanted);
    previous = here;
    int parent = openat(dir, "..", O_PATH | O_CLOEXEC);
    close(dir);
    dir = parent;
  }
  close_quietly(dir);
  return is_found;
}

static bool may_change_parent(Place place) {
  return !faccessat(place.dir, ".", W_OK | X_OK, 0);
}

static int check_types(const Rename *rename) {
  struct stat from, to, old_parent, new_parent;
  if (stat_place(rename->from, &from)) return errno;
  if (fstat(rename->from.dir, &old_parent) || fstat(rename->to.dir, &new_parent)) return errno;
  bool is_taken = !stat_place(rename->to, &to);
  if (!is_taken && (errno != ENOENT || rename->flags & RENAME_EXCHANGE)) return errno;
  if (is_taken && rename->flags & RENAME_NOREPLACE) return EEXIST;

  bool replaces = is_taken && !(rename->flags & RENAME_EXCHANGE);
  if (replaces && S_ISDIR(from.st_mode) != S_ISDIR(to.st_mode))
    return S_ISDIR(to.st_mode) ? EISDIR : ENOTDIR;
  // A directory that gets another parent has its ".." rewritten.
  bool is_writable =
      !(known_of(&from) & CLOSED) && !faccessat(rename->from.dir, rename->from.name, W_OK, 0);
  if (S_ISDIR(from.st_mode) && !is_writable && !is_same_file(&old_parent, &new_parent))
    return EACCES;
  return replaces && S_ISDIR(to.st_mode) && !is_empty_directory(rename->to) ? ENOTEMPTY : 0;
}

// What the host's kernel would refuse, found before anything is copied.
static int check_rename(const Rename *rename) {
  if (is_fixed_mount_point(rename->from)) return EBUSY;
  if (!may_change_parent(rename->from) || !may_change_parent(rename->to)) return EACCES;
  if (lies_in(rename->to, rename->from)) return EINVAL;
  if (is_fixed_mount_point(rename->to)) return EBUSY;
  if (rename->flags & RENAME_EXCHANGE && lies_in(rename->from, rename->to)) return EINVAL;
  return check_types(rename);
}

static int rename_by_copy(const Rename *rename) {
  bool is_exchange = rename->flags & RENAME_EXCHANGE;
  Occupant *leaving = find_occupants(rename->from, rename->caller);
  Occupant *coming = is_exchange ? find_occupants(rename->to, rename->caller) : NULL;
  int error;
  if (is_exchange) {
    error = exchange_by_copy(rename->from, rename->to, rename->caller);
  } else {
    error = release_split_mount(rename->to);
    if (!error) error = move_by_copy(rename->from, rename->to, rename->flags, rename->caller);
  }
  if (!error) move_occupants(leaving, rename->to, rename->caller);
  if (!error) move_occupants(coming, rename->from, rename->caller);
  free_occupants(leaving);
  free_occupants(coming);
  return error;
}

// Finds out by a rename that cannot succeed, onto a directory that is not empty. overlayfs says
// EXDEV for a directory of its lower layer before it looks at the target.
static bool is_lower_directory(Place place) {
  struct stat st;
  if (stat_place(place, &st) || !S_ISDIR(st.st_mode)) return false;
  char name[SPARE_NAME_MAX], child[SPARE_NAME_MAX + 2];
  Place spare = spare_beside(place, name);
  snprintf(child, sizeof child, "%s/x", name);
  if (mkdirat(spare.dir, name, 0700)) return false;
  bool is_occupied = !mkdirat(spare.dir, child, 0700);
  bool is_lower = is_occupied && rename_with_flags(place, spare, 0) && errno == EXDEV;
  remove_tree(spare);
  return is_lower;
}

// Replaces a directory of the lower layer by an equal one in the upper, which overlayfs can rename.
static int copy_up_tree(Place place, pid_t caller) {
  if (!is_lower_directory(place)) return 0;
  char name[SPARE_NAME_MAX];
  Place spare = spare_beside(place, name);
  int error = duplicate_tree(place, spare, caller);
  if (error) {
    remove_tree(spare);
    return error;
  }
  Occupant *occupants = find_occupants(place, caller);
  if (remove_tree(place) || rename_with_flags(spare, place, RENAME_NOREPLACE)) error = errno;
  if (!error) move_occupants(occupants, place, caller);
  free_occupants(occupants);
  return error;
}

// For a caller that may be interrupted, init must not rename: the call could then fail, and have
// taken place. So init only makes the rename possible, and the kernel does it or not.
static int prepare_for_kernel(const Rename *rename) {
  // The repetition of an interrupted call must be answered at once, or under a fast timer it would
  // be interrupted again, for ever.
  static struct stat last_prepared;
  static unsigned last_flags;
  struct stat st;
  if (stat_place(rename->from, &st)) return LEAVE_TO_KERNEL;
  if (is_same_file(&st, &last_prepared) && rename->flags == last_flags) return LEAVE_TO_KERNEL;

  if (check_rename(rename)) return LEAVE_TO_KERNEL;
  int error = copy_up_tree(rename->from, rename->caller);
  if (!error && rename->flags & RENAME_EXCHANGE) error = copy_up_tree(rename->to, rename->caller);
  if (error) return error;
  if (!stat_place(rename->from, &last_prepared)) last_flags = rename->flags;
  return LEAVE_TO_KERNEL;
}

int relocate(const Rename *rename) {
  unsigned long long from_mount = mount_of_parent(rename->from);
  unsigned long long to_mount = mount_of_parent(rename->to);
  // Within a graft, the kernel needs no help.
  long long volume = from_mount == to_mount ? volume_of(from_mount) : host_volume_of(from_mount);
  if (!volume || volume != host_volume_of(to_mount)) return LEAVE_TO_KERNEL;
  struct stat st;
  if (stat_place(rename->from, &st)) return errno == ENOENT ? ENOENT : LEAVE_TO_KERNEL;
  if (rename->has_stray_slash) return from_mount == to_mount ? LEAVE_TO_KERNEL : ENOTDIR;

  if (rename->is_interruptible && from_mount == to_mount && !is_mount_point(rename->from) &&
      !is_mount_point(rename->to))
    return prepare_for_kernel(rename);
  int error = rename_as_user(rename->from, rename->to, rename->flags);
  if (error != EXDEV && error != EBUSY) return error;
  error = check_rename(rename);
  if (!error && from_mount == to_mount)
    error = copy_up_in_bulk(rename->from, &rename->to, rename->caller);
  if (error) return error;
  error = rename_as_user(rename->from, rename->to, rename->flags);
  return error == EXDEV || error == EBUSY ? rename_by_copy(rename) : error;
}
