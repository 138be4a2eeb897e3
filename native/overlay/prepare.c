// Prepares foreign entries for the call that needs them: see prepare.h and known.h.
#include "prepare.h"

#include <fcntl.h>
#include <stdio.h>

#include "../common/bpf.h"
#include "../common/report.h"
#include "../common/resolve.h"
#include "boundaries.h"
#include "copy_up.h"
#include "duplicate.h"
#include "known.h"
#include "mounts.h"
#include "ownership.h"

enum { WRITING = O_ACCMODE | O_CREAT | O_TRUNC };
// How rm, chmod -R and their like open a directory that they then work in.
enum { DESCENDING = O_DIRECTORY | O_NOFOLLOW };

// What a call does with one of its paths.
typedef struct {
  bool creates;  // the entry, if there is none
  bool removes;
  bool writes;  // its content
  bool alters;  // its metadata
  bool moves;   // renames or links it
  // A directory in use cannot get a stand-in any more, so it gets one now if the user may change
  // it.
  bool enters;
  bool follows_symlink;
} Use;

static bool is_watching_all;

void watch_all_changes(void) {
  is_watching_all = true;
}

// A filter cannot see the flags of openat2.
static bool shows_open_flags(const SystemCall *row) {
  return row->effect == OPENS && row->flags != NONE && row->number != SYS_openat2;
}

static void filter_change(const SystemCall *row) {
  int call = bpf_begin_if(row->number);
  if (shows_open_flags(row)) {
    bpf_load(CALL_ARGUMENT(row->flags));
    bpf_mask(WRITING | DESCENDING);
    bpf_return_if(0, ALLOW);
    bpf_return_if(O_DIRECTORY, ALLOW);
    bpf_return_if(O_NOFOLLOW, ALLOW);
  } else if (row->number == SYS_utimensat) {
    // With no path it is futimens, and the file has been opened.
    bpf_load(CALL_ARGUMENT(row->path));
    bpf_return_if(0, ALLOW);
  }
  bpf_return(NOTIFY);
  bpf_end_if(call);
}

static void notify_if_flags(const SystemCall *row, unsigned flags) {
  int call = bpf_begin_if(row->number);
  bpf_load(CALL_ARGUMENT(row->flags));
  bpf_mask(flags);
  bpf_return_if(flags, NOTIFY);
  bpf_return(ALLOW);
  bpf_end_if(call);
}

// The removal of a split mount needs help, and a descent into one may need a warning.
static void filter_for_split_mounts(const SystemCall *row) {
  if (row->effect == REMOVES_DIRECTORY) bpf_return_if(row->number, NOTIFY);
  if (row->effect == REMOVES && row->flags != NONE) notify_if_flags(row, AT_REMOVEDIR);
  if (shows_open_flags(row)) notify_if_flags(row, DESCENDING);
}

static bool may_change_path(const SystemCall *row) {
  return row->path != NONE && !is_socket_call(row) && row->effect != READS;
}

void filter_calls_to_prepare(bool has_split_mounts, bool watches_removals) {
  FOR_EACH_SYSTEM_CALL (row) {
    if (row->number == NONE) continue;
    bool is_always_stopped = row->effect == RENAMES_FROM || row->effect == LINKS_FROM ||
                             is_chown(row) || (watches_removals && row->effect == REMOVES);
    if (is_always_stopped || (is_watching_all && row->number == SYS_chdir))
      bpf_return_if(row->number, NOTIFY);
    else if (is_watching_all && may_change_path(row))
      filter_change(row);
    else if (has_split_mounts)
      filter_for_split_mounts(row);
  }
}

static Use use_of_open(unsigned long long flags) {
  bool is_exclusive = flags & O_CREAT && flags & O_EXCL;
  return (Use){
      .creates = flags & O_CREAT,
      .writes = flags & (O_ACCMODE | O_TRUNC) && !is_exclusive && !(flags & O_DIRECTORY),
      .enters = flags & O_DIRECTORY,
      .follows_symlink = !is_exclusive && !(flags & O_NOFOLLOW),
  };
}

static Use use_of(const SystemCall *row, unsigned long long flags) {
  bool follows = row->follows_symlink && !(flags & AT_SYMLINK_NOFOLLOW);
  switch (row->effect) {
    case OPENS:
      return use_of_open(flags);
    case TRUNCATES:
      return (Use){.writes = true, .follows_symlink = true};
    case CREATES:
      return (Use){.creates = true};
    case REMOVES:
    case REMOVES_DIRECTORY:
      return (Use){.removes = true};
    case LINKS_FROM:
      return (Use){.moves = true};
    case RENAMES_FROM:
      return (Use){.removes = true, .moves = true};
    case RENAMES_TO:
      return (Use){.creates = true, .removes = true, .moves = flags & RENAME_EXCHANGE};
    case ALTERS:
    case RETIMES:
      return (Use){.alters = true, .follows_symlink = follows};
    default:
      return (Use){.enters = row->number == SYS_chdir, .follows_symlink = true};
  }
}

static bool is_plain_directory(const struct stat *st) {
  return (known_of(st) & (CLEAR | CLOSED)) == CLEAR;
}

// The quick way, which nearly all calls take. `path` leads through /proc, and is cut short here.
static bool needs_nothing(char *path, Use use) {
  struct stat st;
  bool concerns_entry = use.writes || use.alters || use.moves || use.enters || has_deferred_files();
  if (concerns_entry && !lstat(path, &st)) {
    unsigned known = known_of(&st);
    if (S_ISLNK(st.st_mode) && use.follows_symlink) return false;
    if (use.enters) return !S_ISDIR(st.st_mode) || known & CLEAR;
    if (known & (NOT_OWNED | DEFERRED) || (is_foreign(&st) && !(known & CLEAR))) return false;
  }
  *strrchr(path, '/') = 0;
  return stat(path, &st) || is_plain_directory(&st);
}

// access(2) goes by the user's rights, and not by init's capabilities.
static bool may_write(const char *path, const struct stat *st) {
  unsigned known = known_of(st);
  return !(known & CLOSED) && (!access(path, W_OK) || (known & DEFERRED && errno == EROFS));
}

static bool is_owned(const struct stat *st) {
  return st->st_uid == geteuid() && !(known_of(st) & NOT_OWNED);
}

// A stand-in is the user's own, so the kernel would allow these.
static int refusal(const SystemCall *row, Use use, const Target *target,
                   bool changes_closed_parent) {
  unsigned known = target->exists ? known_of(&target->st) : 0;
  if (changes_closed_parent) return EACCES;
  if (known & NOT_OWNED && row->effect == ALTERS) return EPERM;
  if (known & CLOSED && (use.alters || (use.writes && S_ISREG(target->st.st_mode)))) return EACCES;
  return LEAVE_TO_KERNEL;
}

// Whether the call needs a copy-up of the entry itself, and the host would allow it.
static bool changes_entry(const SystemCall *row, Use use, const Target *target) {
  const struct stat *st = &target->st;
  if (!target->exists) return false;
  // A rename onto a mount fails, and the file must stay if the rename fails for another reason.
  if (known_of(st) & DEFERRED && row->effect == RENAMES_TO) return true;
  if (use.writes) return S_ISREG(st->st_mode) && may_write(target->path, st);
  // relocate.c moves directories.
  if (use.moves && use.removes) return !S_ISDIR(st->st_mode);
  if (row->effect == ALTERS) return is_owned(st);
  return (use.alters || use.moves) && (is_owned(st) || may_write(target->path, st));
}

static int prepare_entry(const Target *target) {
  const struct stat *st = &target->st;
  if (S_ISDIR(st->st_mode)) return clear_way_to(target->path);
  unsigned known = known_of(st);
  if (!(known & DEFERRED) && (!is_foreign(st) || known & CLEAR)) return 0;
  return replace_by_stand_in(target->path);
}

// What lies under the mount is an empty placeholder, which the kernel then removes.
static int release_deferred(const char *path) {
  Place place = locate(path);
  int error = is_mount_point(place) ? unmount(place) : 0;
  forget_places("");
  return error;
}

static void prepare_to_enter(const Target *target) {
  if (!target->exists || !S_ISDIR(target->st.st_mode)) return;
  // If this fails, a write in there says so.
  if (is_owned(&target->st) || may_write(target->path, &target->st)) clear_way_to(target->path);
}

static int prepare_target(const SystemCall *row, Use use, const Target *target) {
  char parent[sizeof target->path];
  strcpy(parent, target->path);
  char *slash = strrchr(parent, '/');
  slash[slash == parent] = 0;
  struct stat parent_st;
  if (stat(parent, &parent_st)) return LEAVE_TO_KERNEL;

  bool changes_parent = target->exists ? use.removes : use.creates;
  int answer = refusal(row, use, target, changes_parent && known_of(&parent_st) & CLOSED);
  if (answer != LEAVE_TO_KERNEL) return answer;
  bool is_sticky = parent_st.st_mode & S_ISVTX && !is_owned(&parent_st);
  if (is_sticky && target->exists && use.removes && !is_owned(&target->st)) return EPERM;
  if (changes_parent && !may_write(parent, &parent_st)) return LEAVE_TO_KERNEL;
  bool needs_entry = changes_entry(row, use, target);
  if (!changes_parent && !needs_entry) return LEAVE_TO_KERNEL;

  int error = clear_way_to(parent);
  if (!volume_of(mount_id((Place){AT_FDCWD, parent}))) return LEAVE_TO_KERNEL;
  if (!error && needs_entry)
    error = prepare_entry(target);
  else if (!error && row->effect == REMOVES && known_of(&target->st) & DEFERRED)
    error = release_deferred(target->path);

  if (error == ENOSPC || error == EDQUOT) return error;
  if (error && error != EROFS && error != ENOENT)
    report_difference(error == EACCES ? "unreadable" : "not-prepared", target->path);
  return LEAVE_TO_KERNEL;
}

static int prepare_path(const Notification *call, const SystemCall *row) {
  unsigned long long flags;
  if (row->path == NONE || !read_flags(call, row, &flags)) return LEAVE_TO_KERNEL;
  Use use = use_of(row, flags);
  if (!use.creates && !use.removes && !use.writes && !use.alters && !use.moves && !use.enters)
    return LEAVE_TO_KERNEL;
  char path[PATH_MAX];
  if (!read_path(call, row->path, path) || !*path) return LEAVE_TO_KERNEL;
  if (has_prefix(path, "/proc/") || !strcmp(path, "/dev/null")) return LEAVE_TO_KERNEL;

  char through_proc[PROC_LINK_MAX + PATH_MAX];
  name_start_directory(call, row->dir, path, through_proc);
  strcat(strcat(through_proc, "/"), path);
  if (use.enters && row->effect == OPENS) warn_of_false_boundaries(call, through_proc);
  bool names_directory_itself = path[strlen(path) - 1] == '/' || path[strlen(path) - 1] == '.';
  if (!names_directory_itself && needs_nothing(through_proc, use)) return LEAVE_TO_KERNEL;

  Target target;
  if (resolve(call, row->dir, path, use.follows_symlink, &target)) return LEAVE_TO_KERNEL;
  if (*target.path != '/') return LEAVE_TO_KERNEL;
  if (!use.enters) return prepare_target(row, use, &target);
  prepare_to_enter(&target);
  return LEAVE_TO_KERNEL;
}

int prepare_for_call(const Notification *call) {
  FOR_EACH_ROW_OF (row, call) {
    int answer = prepare_path(call, row);
    if (answer != LEAVE_TO_KERNEL) return answer;
  }
  return LEAVE_TO_KERNEL;
}
