// Reports what becomes of the names of files: see names.h.
#include "names.h"

#include <fcntl.h>
#include <stdio.h>

#include "../common/report.h"
#include "assistant.h"
#include "copy_up.h"
#include "mounts.h"

static long long milliseconds(struct statx_timestamp time) {
  return time.tv_sec * 1000 + time.tv_nsec / 1000000;
}

static bool begin_report(const char *use, Place place) {
  char path[PATH_MAX];
  if (!path_of_place(place, path)) return false;
  begin_event("name");
  add_text("use", use);
  add_text("path", path);
  return true;
}

static void report_file(const char *use, Place place, Place file) {
  struct statx st;
  if (statx(file.dir, file.name, AT_SYMLINK_NOFOLLOW, STATX_BASIC_STATS | STATX_BTIME, &st)) return;
  if (!begin_report(use, place)) return;
  char inode[24];
  snprintf(inode, sizeof inode, "%llu", (unsigned long long)st.stx_ino);
  add_text("inode", inode);
  add_number("born", st.stx_mask & STATX_BTIME ? milliseconds(st.stx_btime) : 0);
  add_number("links", st.stx_nlink);
  add_number("mode", st.stx_mode);
  add_number("size", st.stx_size);
  add_number("mtime", milliseconds(st.stx_mtime));
  end_event();
}

// A file that has one name may be the copy of one that has more.
static bool may_have_other_names(const struct stat *st) {
  return !S_ISDIR(st->st_mode) && (st->st_nlink > 1 || is_in_upper_layer(st));
}

void report_copy(Place place, const struct stat *was, Place copy) {
  if (may_have_other_names(was)) report_file("link", place, copy);
}

void report_linking(Place place) {
  struct stat st;
  if (stat_place(place, &st) || !may_have_other_names(&st)) return;
  // The copy has another inode number. What is shared is the host's own, and not ours to touch.
  if (st.st_nlink > 1 && (!volume_of(mount_id(place)) || copy_up(place))) return;
  report_file("link", place, place);
}

void report_replacing(Place place) {
  struct stat st;
  if (!stat_place(place, &st) && may_have_other_names(&st)) report_file("replace", place, place);
}

void report_removing(Place place) {
  struct stat st;
  if (stat_place(place, &st)) {
    if (begin_report("miss", place)) end_event();
  } else if (may_have_other_names(&st)) {
    report_file("remove", place, place);
    report_vacated(place, false);
  }
}

void report_vacated(Place place, bool is_directory) {
  if (!begin_report("vacate", place)) return;
  add_number("isDirectory", is_directory);
  end_event();
}
