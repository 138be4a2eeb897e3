// The table of file operations, and those of them that take only a call or two.
#include "operations.h"

#include <fcntl.h>
#include <linux/fs.h>
#include <stdlib.h>

#include "../common/errors.h"
#include "../common/json.h"
#include "../common/listening.h"
#include "../common/xattrs.h"
#include "copy.h"
#include "flags.h"
#include "foreign.h"
#include "remove.h"
#include "rename.h"
#include "stamps.h"
#include "stat.h"
#include "walk.h"
#include "writers.h"
#include "written.h"

static const char *text(const Request *request, const char *key) {
  return text_field(request->fields, key);
}

static long long number(const Request *request, const char *key) {
  return number_field(request->fields, key);
}

static int run_stat(const Request *request) {
  return print_stat(request->place);
}

static int run_stamps(const Request *request) {
  return print_stamps(request->place);
}

static int print_comparison(const Request *request, bool is_extended) {
  bool is_same;
  if (compare_content(request->place, request->other_place, is_extended, &is_same)) return -1;
  print_boolean(is_same);
  return 0;
}

static int run_same(const Request *request) {
  return print_comparison(request, false);
}

static int run_extended(const Request *request) {
  return print_comparison(request, true);
}

static int run_ranges(const Request *request) {
  return print_data_ranges(request->place, number(request, "offset"));
}

static int run_writers(const Request *request) {
  bool is_in_use;
  if (find_writers(request->place, has_field(request->fields, "inSlot"), &is_in_use)) return -1;
  print_boolean(is_in_use);
  return 0;
}

static int run_locked(const Request *request) {
  return print_is_locked(request->place);
}

static int run_write_out(const Request *request) {
  return write_out(request->place);
}

static int run_listens(const Request *request) {
  int file = openat(request->place.dir, request->place.name, O_PATH | O_NOFOLLOW | O_CLOEXEC);
  if (file < 0) return -1;
  print_boolean(has_listener(file));
  close(file);
  return 0;
}

static int run_origin(const Request *request) {
  return print_origin(request->place, text(request, "indexName"));
}

static int run_index_name(const Request *request) {
  return print_index_name(request->place, request->other_place);
}

static int run_foreign(const Request *request) {
  const char *skipped = has_field(request->fields, "skipped") ? text(request, "skipped") : "";
  print_foreign_entries(text(request, "path"), number(request, "budget"), number(request, "kind"),
                        skipped);
  return 0;
}

static int run_walk(const Request *request) {
  WalkOptions options = {
      .max_depth = number(request, "depth"),
      .marks = text(request, "marks"),
      .skip = list_field(request->fields, "skip..."),
  };
  int result = print_tree(text(request, "path"), &options);
  free(options.skip);
  if (!result) print_boolean(true);
  return result;
}

static int run_written(const Request *request) {
  WriteSearch search = {
      .since = {number(request, "since"), number(request, "sinceNs")},
      .budget = number(request, "budget"),
      .skip = list_field(request->fields, "skip..."),
  };
  int result = print_is_written(text(request, "path"), &search);
  free(search.skip);
  return result;
}

static bool has_time(const Request *request, struct timespec time, const char *seconds_key,
                     const char *nanoseconds_key) {
  struct timespec wanted = {number(request, seconds_key), number(request, nanoseconds_key)};
  return time.tv_sec == wanted.tv_sec && time.tv_nsec == wanted.tv_nsec;
}

static bool is_as_expected(const Request *request, const struct stat *st) {
  const char *inode = text(request, "inode");  // "" for any
  if (*inode && strtoull(inode, NULL, 10) != st->st_ino) return false;
  if (!has_field(request->fields, "size")) return true;
  if (st->st_size != number(request, "size")) return false;
  if (!has_time(request, st->st_mtim, "mtime", "mtimeNs")) return false;
  if (!has_field(request->fields, "ctime")) return true;
  return has_time(request, st->st_ctim, "ctime", "ctimeNs");
}

static int run_expect(const Request *request) {
  struct stat st;
  if (stat_place(request->place, &st)) return -1;
  return is_as_expected(request, &st) ? 0 : fail_with(ESTALE);
}

static int run_intact(const Request *request) {
  struct stat st;
  if (stat_place(request->place, &st)) return -1;
  bool is_that_file = S_ISREG(st.st_mode) && is_as_expected(request, &st);
  bool is_in_use = false;
  if (is_that_file && find_writers(request->place, false, &is_in_use)) return -1;
  print_boolean(is_that_file && !is_in_use);
  return 0;
}

static int run_move(const Request *request) {
  return move_entry(request->place, request->other_place);
}

static int run_exchange(const Request *request) {
  return exchange_entries(request->place, request->other_place);
}

static int run_copy(const Request *request) {
  return copy_entry(request->place, request->other_place);
}

static int run_overwrite(const Request *request) {
  return overwrite(request->place, request->other_place);
}

static int run_link(const Request *request) {
  Place from = request->place, to = request->other_place;
  return linkat(from.dir, from.name, to.dir, to.name, 0);
}

static int run_mkdir(const Request *request) {
  Place place = request->place;
  if (mkdirat(place.dir, place.name, 0700)) return -1;
  // Under a store that is marked for no backups, all that a command makes would get that flag.
  struct statx st;
  bool has_flag = !statx(place.dir, place.name, AT_SYMLINK_NOFOLLOW, 0, &st) &&
                  st.stx_attributes & STATX_ATTR_NODUMP;
  return has_flag ? change_flags(place, 0, FS_NODUMP_FL) : 0;
}

static int run_same_flags(const Request *request) {
  bool is_same;
  if (compare_flags(request->place, request->other_place, &is_same)) return -1;
  print_boolean(is_same);
  return 0;
}

static int run_chflags(const Request *request) {
  return change_flags(request->place, number(request, "set"), number(request, "clear"));
}

static int run_rmdir(const Request *request) {
  return unlinkat(request->place.dir, request->place.name, AT_REMOVEDIR);
}

static int run_remove(const Request *request) {
  return remove_tree(request->place);
}

// To overlayfs, a character device 0:0 in a layer means that the entry is deleted.
static int run_whiteout(const Request *request) {
  return mknodat(request->place.dir, request->place.name, S_IFCHR, 0);
}

static int run_chmod(const Request *request) {
  struct stat st;
  if (stat_place(request->place, &st)) return -1;
  // fchmodat would follow a symlink, which has no mode of its own.
  if (S_ISLNK(st.st_mode)) return 0;
  return fchmodat(request->place.dir, request->place.name, number(request, "mode"), 0);
}

static int run_chown(const Request *request) {
  return fchownat(request->place.dir, request->place.name, number(request, "uid"),
                  number(request, "gid"), AT_SYMLINK_NOFOLLOW);
}

static int run_mtime(const Request *request) {
  struct timespec atime = {.tv_nsec = UTIME_OMIT};
  struct timespec mtime = {number(request, "mtime"), number(request, "mtimeNs")};
  struct timespec times[2] = {atime, mtime};
  return utimensat(request->place.dir, request->place.name, times, AT_SYMLINK_NOFOLLOW);
}

static int run_setxattr(const Request *request) {
  static unsigned char value[XATTR_MAX];
  size_t size;
  if (!decode_hex(text(request, "hex"), value, sizeof value, &size)) return fail_with(EINVAL);
  return change_xattr(request->place, text(request, "name"), value, size);
}

static int run_copy_own(const Request *request) {
  if (!run_copy(request)) return 0;
  if (errno != EACCES) return -1;
  // The second try must find the place free, if this one has come so far.
  Place copy = request->other_place;
  if (unlinkat(copy.dir, copy.name, 0)) unlinkat(copy.dir, copy.name, AT_REMOVEDIR);
  return fail_with(EACCES);
}

static int run_removexattr(const Request *request) {
  return change_xattr(request->place, text(request, "name"), NULL, 0);
}

static int run_unmark(const Request *request) {
  return remove_xattrs(request->place, text(request, "prefix"));
}

static int flush_with(Place place, int (*flush)(int fd)) {
  int fd = openat(place.dir, place.name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
  if (fd < 0) return -1;
  int result = flush(fd);
  close_quietly(fd);
  // Some filesystems have nothing to flush for a directory.
  return result && is_unsupported(errno) ? 0 : result;
}

static int run_fsync(const Request *request) {
  return flush_with(request->place, fsync);
}

static int run_syncfs(const Request *request) {
  return flush_with(request->place, syncfs);
}

// The commonest come first.
static const Operation OPERATIONS[] = {
    {"stat", run_stat, ANSWERS, 1, {"path"}},
    {"move", run_move, MOVES, 2, {"path", "other"}},
    {"expect",
     run_expect,
     ACTS,
     2,
     {"path", "inode", "size", "mtime", "mtimeNs", "ctime", "ctimeNs"}},
    {"exchange", run_exchange, MOVES, 2, {"path", "other"}},
    {"intact",
     run_intact,
     ANSWERS,
     7,
     {"path", "inode", "size", "mtime", "mtimeNs", "ctime", "ctimeNs"}},
    {"writers", run_writers, ANSWERS, 1, {"path", "inSlot"}},
    {"unmark", run_unmark, ACTS, 2, {"path", "prefix"}},
    {"same", run_same, ANSWERS, 2, {"path", "other"}},
    {"extended", run_extended, ANSWERS, 2, {"path", "other"}},
    {"walk", run_walk, ANSWERS, 3, {"path", "depth", "marks", "skip..."}},
    {"stamps", run_stamps, ANSWERS, 1, {"path"}},
    {"origin", run_origin, ANSWERS, 2, {"path", "indexName"}},
    {"indexname", run_index_name, ANSWERS, 2, {"path", "other"}},
    {"copy", run_copy, ACTS, 2, {"path", "other"}},
    {"copyown", run_copy_own, ACTS_AS_OWNER, 2, {"path", "other"}},
    {"overwrite", run_overwrite, ACTS, 2, {"path", "other"}},
    {"link", run_link, ACTS, 2, {"path", "other"}},
    {"mkdir", run_mkdir, ACTS, 1, {"path"}},
    {"rmdir", run_rmdir, MOVES, 1, {"path"}},
    {"remove", run_remove, MOVES, 1, {"path"}},
    {"whiteout", run_whiteout, ACTS, 1, {"path"}},
    {"chmod", run_chmod, ACTS, 2, {"path", "mode"}},
    {"chown", run_chown, ACTS, 3, {"path", "uid", "gid"}},
    {"mtime", run_mtime, ACTS, 3, {"path", "mtime", "mtimeNs"}},
    {"setxattr", run_setxattr, ACTS, 3, {"path", "name", "hex"}},
    {"removexattr", run_removexattr, ACTS, 2, {"path", "name"}},
    {"fsync", run_fsync, ACTS, 1, {"path"}},
    {"syncfs", run_syncfs, ACTS, 1, {"path"}},
    {"ranges", run_ranges, ANSWERS, 2, {"path", "offset"}},
    {"sameflags", run_same_flags, ANSWERS, 2, {"path", "other"}},
    {"chflags", run_chflags, ACTS, 3, {"path", "set", "clear"}},
    {"writeout", run_write_out, ACTS, 1, {"path"}},
    {"foreign", run_foreign, ANSWERS, 3, {"path", "budget", "kind", "skipped"}},
    {"written", run_written, ANSWERS, 4, {"path", "since", "sinceNs", "budget", "skip..."}},
    {"locked", run_locked, ANSWERS, 1, {"path"}},
    {"listens", run_listens, ANSWERS, 1, {"path"}},
};

const Operation *find_operation(const char *name) {
  for (size_t i = 0; i < COUNT(OPERATIONS); i++)
    if (!strcmp(OPERATIONS[i].name, name)) return &OPERATIONS[i];
  refuse_message("unknown operation", name);
}
