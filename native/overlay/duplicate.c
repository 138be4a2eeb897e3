// Duplicates a tree with hard links: see duplicate.h.
#include "duplicate.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/xattr.h>

#include "../common/report.h"
#include "../files/copy.h"
#include "../obstacles/obstacles.h"
#include "assistant.h"
#include "bulk.h"
#include "copy_ahead.h"
#include "copy_up.h"
#include "known.h"
#include "names.h"
#include "settle.h"

// As deep as a scan goes. Each level takes stack and two descriptors.
enum { DEEPEST_TREE = 2000 };

// The tree that is being duplicated.
static struct {
  Place top;
  pid_t caller;
  size_t file_count;
  bool stays_in_mount;
} tree;

bool is_mount_point(Place place) {
  unsigned long long own = mount_id(place);
  return own && own != mount_id((Place){place.dir, ""});
}

// The entry is another user's, and cannot be read or prepared. mv could not move it either.
static int refuse_foreign(Place place, int error) {
  char path[PATH_MAX];
  if (report_if_full(error) || !path_of_place(place, path)) return error;
  report_difference(error == EOVERFLOW ? "not-prepared" : "unreadable", path);
  return EPERM;
}

// After EXDEV, mv copies and deletes by itself, which takes as much room.
static int refuse_copy(int error) {
  return report_if_full(error) ? error : EXDEV;
}

// These give 0 or an errno.
static int duplicate(Place from, Place to, int depth);

static int duplicate_listed(DIR *listing, int into, int depth) {
  unsigned long long mount = mount_id((Place){dirfd(listing), ""});
  FOR_EACH_ENTRY (entry, listing) {
    Place child = {dirfd(listing), entry->d_name};
    // What is shared or hidden cannot come along. Not EXDEV: in a shared directory, mv would delete
    // for real.
    if (mount_id(child) != mount) return EBUSY;
    int error = duplicate(child, (Place){into, child.name}, depth + 1);
    if (error) return error;
  }
  if (errno == EACCES) return refuse_foreign((Place){dirfd(listing), ""}, errno);
  return errno ? EXDEV : 0;
}

static int duplicate_children(Place from, Place to, int depth) {
  DIR *listing = open_listing(from);
  if (!listing) return errno == EACCES ? refuse_foreign(from, errno) : EXDEV;
  int into = open_directory(to);
  int error = into < 0 ? EXDEV : duplicate_listed(listing, into, depth);
  close_quietly(into);
  closedir(listing);
  return error;
}

// An ACL may name ids that only whatif can write.
static bool has_acl(Place place) {
  char path[32 + NAME_MAX];
  snprintf(path, sizeof path, "/proc/self/fd/%d/%.*s", place.dir, NAME_MAX, place.name);
  return lgetxattr(path, "system.posix_acl_access", NULL, 0) > 0 ||
         lgetxattr(path, "system.posix_acl_default", NULL, 0) > 0;
}

static bool needs_stand_in(Place place, const struct stat *st) {
  return is_foreign(st) || known_of(st) & STAND_IN || has_acl(place);
}

static int count_file(void) {
  if (++tree.file_count == MANY_FILES) {
    report("large-rename");
    if (tree.stays_in_mount) start_copying_ahead(tree.top);
  }
  return tree.file_count % MANY_FILES ? 0 : show_progress(tree.file_count, tree.caller);
}

static int link_or_copy(Place from, Place to, const struct stat *st) {
  if (!linkat(from.dir, from.name, to.dir, to.name, 0)) return 0;
  if (errno == ENOSPC || errno == EDQUOT) return refuse_copy(errno);
  if (!needs_stand_in(from, st)) return copy_entry(from, to) ? refuse_copy(errno) : 0;
  int error = copy_as_stand_in(from, to);
  return error ? refuse_foreign(from, error) : 0;
}

static int duplicate_file(Place from, Place to, const struct stat *st) {
  int error = count_file();
  if (!error && tree.stays_in_mount && is_large_file(st))
    error = copy_up_in_bulk(from, NULL, tree.caller);
  if (!error) error = link_or_copy(from, to, st);
  if (!error) report_copy(from, st, to);
  return error;
}

// It needs a stand-in itself, or it could not be emptied afterwards.
static int copy_foreign_directory(Place from, Place to, struct stat *st) {
  char path[PATH_MAX];
  if (!path_of_place(from, path)) return EXDEV;
  int error = clear_way_to(path);
  if (!error) error = copy_as_stand_in(from, to);
  if (!error && stat_place(from, st)) error = errno;
  return error ? refuse_foreign(from, error) : 0;
}

static int restore_mode_and_times(Place place, const struct stat *st) {
  if (fchmodat(place.dir, place.name, st->st_mode, 0)) return -1;
  return utimensat(place.dir, place.name, (struct timespec[]){st->st_atim, st->st_mtim}, 0);
}

static int duplicate(Place from, Place to, int depth) {
  struct stat st;
  if (stat_place(from, &st) || depth > DEEPEST_TREE) return EXDEV;
  if (!S_ISDIR(st.st_mode)) return duplicate_file(from, to, &st);

  int error = 0;
  if (needs_stand_in(from, &st))
    error = copy_foreign_directory(from, to, &st);
  else if (copy_entry(from, to))
    error = refuse_copy(errno);
  if (!error) error = duplicate_children(from, to, depth);
  if (error) return error;
  settle_directory(to);
  return restore_mode_and_times(to, &st) ? EXDEV : 0;
}

int duplicate_tree(Place from, Place to, pid_t caller) {
  tree.top = from;
  tree.caller = caller;
  tree.file_count = 0;
  tree.stays_in_mount = mount_id(from) == mount_id((Place){to.dir, ""});
  int error = duplicate(from, to, 0);
  stop_copying_ahead();
  if (tree.file_count >= MANY_FILES) show_progress(0, caller);
  return error;
}
