// Duplicates a tree with hard links: see duplicate.h.
#include "duplicate.h"

#include <fcntl.h>
#include <stdio.h>

#include "../common/report.h"
#include "../files/copy.h"

// As deep as a scan goes. Each level takes stack and two descriptors.
enum { DEEPEST_TREE = 2000 };

bool is_mount_point(Place place) {
  unsigned long long own = mount_id(place);
  return own && own != mount_id((Place){place.dir, ""});
}

static void report_if_several_names(const struct stat *st) {
  if (S_ISDIR(st->st_mode) || st->st_nlink < 2) return;
  char inode[24];
  snprintf(inode, sizeof inode, "%llu", (unsigned long long)st->st_ino);
  report_text("linked-file", "inode", inode);
}

void report_if_hard_linked(Place place) {
  struct stat st;
  if (!stat_place(place, &st)) report_if_several_names(&st);
}

// These give 0 or an errno. After EXDEV, mv copies and deletes by itself.
static int duplicate(Place from, Place to, int depth);

static int duplicate_listed(DIR *listing, int into, int depth) {
  FOR_EACH_ENTRY (entry, listing) {
    Place child = {dirfd(listing), entry->d_name};
    // What is shared or hidden cannot come along. Not EXDEV: in a shared directory, mv would delete
    // for real.
    if (is_mount_point(child)) return EBUSY;
    int error = duplicate(child, (Place){into, child.name}, depth + 1);
    if (error) return error;
  }
  return errno ? EXDEV : 0;
}

static int duplicate_children(Place from, Place to, int depth) {
  DIR *listing = open_listing(from);
  if (!listing) return EXDEV;
  int into = open_directory(to);
  int error = into < 0 ? EXDEV : duplicate_listed(listing, into, depth);
  close_quietly(into);
  closedir(listing);
  return error;
}

static int duplicate(Place from, Place to, int depth) {
  struct stat st;
  if (stat_place(from, &st)) return EXDEV;
  if (!S_ISDIR(st.st_mode)) {
    report_if_several_names(&st);
    if (!linkat(from.dir, from.name, to.dir, to.name, 0)) return 0;
    return copy_entry(from, to) ? EXDEV : 0;
  }

  // Another user's directory could not be emptied afterwards.
  if (st.st_uid != geteuid() || depth > DEEPEST_TREE) return EXDEV;
  if (copy_entry(from, to)) return EXDEV;
  int error = duplicate_children(from, to, depth);
  if (error) return error;
  return copy_metadata(from, to, &st) ? EXDEV : 0;
}

int duplicate_tree(Place from, Place to) {
  return duplicate(from, to, 0);
}
