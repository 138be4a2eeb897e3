// Answers stat, statx and getgroups: see status.h.
#include "status.h"

#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>

#include "../common/resolve.h"
#include "known.h"
#include "owners.h"
#include "subject.h"

// What libuv and Rust ask statx for, and so Node and Deno. No other program needs small numbers.
enum { RUNTIME_MASK = STATX_BASIC_STATS | STATX_BTIME };
enum { STATX_MASK_ARGUMENT = 3, STATX_BUFFER_ARGUMENT = 4 };
enum { KNOWN_FLAGS = AT_SYMLINK_NOFOLLOW | AT_NO_AUTOMOUNT | AT_EMPTY_PATH | AT_STATX_SYNC_TYPE };
// From linux/openat2.h.
enum { NO_SYMLINKS = 0x04, IN_ROOT = 0x10 };

static bool is_stat(int number) {
#ifdef __x86_64__
  if (number == SYS_stat || number == SYS_lstat) return true;
#endif
  return number == SYS_newfstatat || number == SYS_fstat || number == SYS_statx;
}

void filter_status_calls(const Sandbox *sandbox) {
  if (sandbox->shows_owners) {
    bpf_return_if(SYS_getgroups, NOTIFY);
    FOR_EACH_SYSTEM_CALL (row) {
      if (is_stat(row->number)) bpf_return_if(row->number, NOTIFY);
    }
  } else if (sandbox->folds_inodes) {
    int call = bpf_begin_if(SYS_statx);
    bpf_load(CALL_ARGUMENT(STATX_MASK_ARGUMENT));
    bpf_return_if(RUNTIME_MASK, NOTIFY);
    bpf_return(ALLOW);
    bpf_end_if(call);
  }
}

// xino uses one of the two highest bits. A double is exact up to bit 52.
static uint64_t folded(uint64_t inode) {
  const uint64_t XINO_BITS = 3ULL << 62, HIGHEST_EXACT = 1ULL << 52;
  uint64_t real = inode & ~XINO_BITS;
  return real != inode && real < HIGHEST_EXACT ? real | HIGHEST_EXACT : inode;
}

// A call, and the file that it asks about.
typedef struct {
  const Notification *call;
  const SystemCall *row;
  char start[PROC_LINK_MAX];
  char path[PATH_MAX];  // empty for a descriptor
  int follow_flag;      // AT_SYMLINK_NOFOLLOW or 0
  bool folds, shows_owner;
} Query;

static bool read_query(Query *query) {
  const Notification *call = query->call;
  const SystemCall *row = query->row;
  unsigned long long flags;
  if (!read_flags(call, row, &flags) || (unsigned)flags & ~KNOWN_FLAGS) return false;
  query->path[0] = 0;
  bool has_path = row->path != NONE && call->data.args[row->path];
  if (has_path && !read_path(call, row->path, query->path)) return false;
  bool is_descriptor =
      row->path == NONE ? (int)call->data.args[row->dir] >= 0 : flags & AT_EMPTY_PATH;
  if (!*query->path && !is_descriptor) return false;
  bool follows = !*query->path || (row->follows_symlink && !(flags & AT_SYMLINK_NOFOLLOW));
  query->follow_flag = follows ? 0 : AT_SYMLINK_NOFOLLOW;
  name_start_directory(call, row->dir, query->path, query->start);
  // /proc/self would be init.
  return !has_prefix(query->path, "/proc/");
}

static bool has_hidden_owner(const struct stat *st) {
  return is_overflow_id(st->st_uid) || is_overflow_id(st->st_gid);
}

static bool is_misleading(const Query *query, const struct stat *st) {
  return (query->folds && folded(st->st_ino) != st->st_ino) ||
         (query->shows_owner && (has_hidden_owner(st) || known_of(st) & STAND_IN));
}

// One look, which may go astray at a symlink, lets most calls go on.
static bool may_mislead(const Query *query) {
  char path[PROC_LINK_MAX + PATH_MAX];
  snprintf(path, sizeof path, "%s%s%s", query->start, *query->path ? "/" : "", query->path);
  struct stat st;
  return !fstatat(AT_FDCWD, path, &st, query->follow_flag) && is_misleading(query, &st);
}

// access(2) goes by the user's rights, and not by init's capabilities.
static bool may_reach(const Query *query, int start) {
  const char *path = query->path + strspn(query->path, "/");
  return !*path || !faccessat(start, path, F_OK, query->follow_flag);
}

static int open_queried(const Query *query, bool has_capabilities) {
  int start = open(query->start, O_PATH | O_CLOEXEC);
  if (start < 0 || !*query->path) return start;
  struct {
    uint64_t flags, mode, resolve;
  } how = {.flags = O_PATH | O_CLOEXEC | (query->follow_flag ? O_NOFOLLOW : 0),
           .resolve = NO_SYMLINKS | (*query->path == '/' ? IN_ROOT : 0)};
  int file = syscall(SYS_openat2, start, query->path, &how, sizeof how);
  bool is_missing = file < 0 && errno == ENOENT;
  bool is_refused = is_missing || (has_capabilities && !may_reach(query, start));
  close_quietly(start);
  if (is_refused) {
    close_quietly(file);
    return -1;
  }
  if (file >= 0) return file;
  Target target;
  if (resolve(query->call, query->row->dir, query->path, !query->follow_flag, &target)) return -1;
  return *target.path == '/' ? open(target.path, O_PATH | O_NOFOLLOW | O_CLOEXEC) : -1;
}

static Owner true_owner(int file, const struct stat *st) {
  Owner owner = {st->st_uid, st->st_gid}, found;
  if (has_hidden_owner(st) && look_up_owner(file, &found)) owner = found;
  return owner_meant_by(file, st, owner);
}

static bool write_status(const Query *query, int file) {
  const Notification *call = query->call;
  struct stat st;
  if (fstat(file, &st) || !is_misleading(query, &st)) return false;
  // In a user namespace that the command has made, the numbers mean something else.
  bool shows_owner = query->shows_owner && shares_user_namespace(call->pid);
  Owner owner = shows_owner ? true_owner(file, &st) : (Owner){st.st_uid, st.st_gid};
  if (query->shows_owner && !shows_owner) return false;
  if (call->data.nr != SYS_statx) {
    st.st_uid = owner.uid;
    st.st_gid = owner.gid;
    int buffer = (query->row->path == NONE ? query->row->dir : query->row->path) + 1;
    return write_memory(call, call->data.args[buffer], &st, sizeof st);
  }
  struct statx stx;
  if (statx(file, "", AT_EMPTY_PATH, call->data.args[STATX_MASK_ARGUMENT], &stx)) return false;
  stx.stx_uid = owner.uid;
  stx.stx_gid = owner.gid;
  if (query->folds) stx.stx_ino = folded(stx.stx_ino);
  return write_memory(call, call->data.args[STATX_BUFFER_ARGUMENT], &stx, sizeof stx);
}

// The kernel answers all that fails, so it has the right errno.
static int answer_stat(const Sandbox *sandbox, const Notification *call) {
  Query query;
  query.call = call;
  query.row = next_row_of(call, NULL);
  query.shows_owner = sandbox->shows_owners;
  query.folds = sandbox->folds_inodes && call->data.nr == SYS_statx &&
                (unsigned)call->data.args[STATX_MASK_ARGUMENT] == RUNTIME_MASK;
  if (!query.folds && !query.shows_owner) return LEAVE_TO_KERNEL;
  // Where inode numbers are wrong, most are, and the first look would be wasted.
  if (!read_query(&query) || (!query.folds && !may_mislead(&query))) return LEAVE_TO_KERNEL;
  int file = open_queried(&query, sandbox->has_user_namespace);
  bool is_answered = file >= 0 && write_status(&query, file);
  close_quietly(file);
  return is_answered ? 0 : LEAVE_TO_KERNEL;
}

// rsync gives a copy its group only if it finds that among the user's.
static void answer_groups(int listener, const Notification *call) {
  int count;
  const gid_t *groups = true_groups(&count);
  if ((int)call->data.args[0] >= count && shares_user_namespace(call->pid) &&
      write_memory(call, call->data.args[1], groups, count * sizeof *groups))
    answer_with_result(listener, call, count);
  else
    answer_call(listener, call, LEAVE_TO_KERNEL);
}

bool answer_status_call(const Sandbox *sandbox, int listener, const Notification *call) {
  if (call->data.arch != NATIVE_ARCHITECTURE) return false;
  if (call->data.nr == SYS_getgroups)
    answer_groups(listener, call);
  else if (is_stat(call->data.nr))
    answer_call(listener, call, answer_stat(sandbox, call));
  else
    return false;
  return true;
}
