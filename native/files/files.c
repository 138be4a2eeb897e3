// `whatif-helper files`: carries out batches of file operations. src/fs/operations.ts describes
// each.
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "../common/errors.h"
#include "../common/peek.h"
#include "../common/wire.h"
#include "../common/xattrs.h"
#include "../modes.h"
#include "copy.h"
#include "inspect.h"
#include "remove.h"
#include "strays.h"
#include "writers.h"

// `a` and `b` are the places of the first two arguments, for operations that take paths there.
typedef struct {
  char **arg;
  Place a, b;
} Call;

static long long number(const Call *call, int index) {
  return strtoll(call->arg[index], NULL, 10);
}

static int rename_with(Place from, Place to, unsigned flags) {
  return syscall(SYS_renameat2, from.dir, from.name, to.dir, to.name, flags);
}

static int move(const Call *call) {
  if (!rename_with(call->a, call->b, RENAME_NOREPLACE)) return 0;
  if (!is_unsupported(errno)) return -1;
  struct stat st;
  if (stat_place(call->b, &st))
    return renameat(call->a.dir, call->a.name, call->b.dir, call->b.name);
  errno = EEXIST;
  return -1;
}

// Without RENAME_EXCHANGE (NFS), `b` waits at `a`.swap. A rollback knows that name.
static int exchange(const Call *call) {
  Place a = call->a, b = call->b;
  if (!rename_with(a, b, RENAME_EXCHANGE)) return 0;
  if (!is_unsupported(errno)) return -1;
  char spare[NAME_MAX + 1];
  snprintf(spare, sizeof spare, "%s.swap", a.name);
  struct stat st;
  if (stat_place(a, &st)) return -1;
  bool linked = !S_ISDIR(st.st_mode) && !linkat(b.dir, b.name, a.dir, spare, 0);
  if (!linked && renameat(b.dir, b.name, a.dir, spare)) return -1;
  return renameat(a.dir, a.name, b.dir, b.name) || renameat(a.dir, spare, a.dir, a.name) ? -1 : 0;
}

// Arguments: path, inode (or "" for any), optionally size, seconds and nanoseconds of mtime,
// and after those optionally seconds and nanoseconds of ctime.
static int expect(const Call *call) {
  struct stat st;
  if (stat_place(call->a, &st)) return -1;
  bool same = !*call->arg[1] || strtoull(call->arg[1], NULL, 10) == st.st_ino;
  if (same && call->arg[2])
    same = st.st_size == number(call, 2) && st.st_mtim.tv_sec == number(call, 3) &&
           st.st_mtim.tv_nsec == number(call, 4);
  if (same && call->arg[2] && call->arg[5])
    same = st.st_ctim.tv_sec == number(call, 5) && st.st_ctim.tv_nsec == number(call, 6);
  errno = ESTALE;
  return same ? 0 : -1;
}

static int set_mode(const Call *call) {
  struct stat st;
  if (stat_place(call->a, &st)) return -1;
  return S_ISLNK(st.st_mode) ? 0 : fchmodat(call->a.dir, call->a.name, number(call, 1), 0);
}

static int set_mtime(const Call *call) {
  struct timespec times[2] = {{0, UTIME_OMIT}, {number(call, 1), number(call, 2)}};
  return utimensat(call->a.dir, call->a.name, times, AT_SYMLINK_NOFOLLOW);
}

static int set_xattr(const Call *call) {
  static char value[XATTR_MAX];
  size_t size = 0;
  for (const char *hex = call->arg[2]; hex[0] && hex[1] && size < sizeof value; hex += 2)
    value[size++] = strtol((char[]){hex[0], hex[1], 0}, NULL, 16);
  return change_xattr(call->a, call->arg[1], value, size);
}

static int flush_with(const Call *call, int (*flush)(int)) {
  int fd = openat(call->a.dir, call->a.name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
  int result = fd < 0 ? -1 : flush(fd);
  close_quietly(fd);
  // Some filesystems have nothing to flush for a directory.
  return result && is_unsupported(errno) ? 0 : result;
}

static int walk(const Call *call) {
  Walk settings = {number(call, 1), call->arg[2], call->arg + 3};
  if (print_tree(call->arg[0], &settings)) return -1;
  fputs("true\n", out);
  return 0;
}

static int stat_one(const Call *call) {
  return print_stat(call->a);
}
static int same(const Call *call) {
  return print_same(call->a, call->b);
}
static int writers(const Call *call) {
  return print_has_writers(call->a);
}
static int origin(const Call *call) {
  return print_origin(call->a, call->arg[1]);
}
static int strays(const Call *call) {
  return print_strays(call->arg[0], number(call, 1), number(call, 2));
}
static int copy(const Call *call) {
  return copy_entry(call->a, call->b);
}
static int rewrite(const Call *call) {
  return overwrite(call->a, call->b);
}
static int hard_link(const Call *call) {
  return linkat(call->a.dir, call->a.name, call->b.dir, call->b.name, 0);
}
static int make_directory(const Call *call) {
  return mkdirat(call->a.dir, call->a.name, 0700);
}
static int remove_empty(const Call *call) {
  return unlinkat(call->a.dir, call->a.name, AT_REMOVEDIR);
}
static int remove_all(const Call *call) {
  return remove_tree(call->a);
}
static int whiteout(const Call *call) {
  return mknodat(call->a.dir, call->a.name, S_IFCHR, 0);
}
static int set_owner(const Call *call) {
  return fchownat(call->a.dir, call->a.name, number(call, 1), number(call, 2), AT_SYMLINK_NOFOLLOW);
}
static int unset_xattr(const Call *call) {
  return change_xattr(call->a, call->arg[1], NULL, 0);
}
static int unmark(const Call *call) {
  return remove_marks(call->a, call->arg[1]);
}
static int flush_file(const Call *call) {
  return flush_with(call, fsync);
}
static int flush_filesystem(const Call *call) {
  return flush_with(call, syncfs);
}

static const struct Operation {
  const char *name;
  int (*run)(const Call *);
  int paths;
  enum { CHANGES, MOVES, ANSWERS } effect;
} OPERATIONS[] = {
    {"stat", stat_one, 1, ANSWERS},      {"move", move, 2, MOVES},
    {"expect", expect, 1, CHANGES},      {"exchange", exchange, 2, MOVES},
    {"unmark", unmark, 1, CHANGES},      {"same", same, 2, ANSWERS},
    {"walk", walk, 1, ANSWERS},          {"origin", origin, 1, ANSWERS},
    {"copy", copy, 2, CHANGES},          {"overwrite", rewrite, 2, CHANGES},
    {"link", hard_link, 2, CHANGES},     {"mkdir", make_directory, 1, CHANGES},
    {"rmdir", remove_empty, 1, MOVES},   {"remove", remove_all, 1, MOVES},
    {"whiteout", whiteout, 1, CHANGES},  {"chmod", set_mode, 1, CHANGES},
    {"chown", set_owner, 1, CHANGES},    {"mtime", set_mtime, 1, CHANGES},
    {"setxattr", set_xattr, 1, CHANGES}, {"removexattr", unset_xattr, 1, CHANGES},
    {"fsync", flush_file, 1, CHANGES},   {"syncfs", flush_filesystem, 1, CHANGES},
    {"strays", strays, 1, ANSWERS},      {"writers", writers, 1, ANSWERS},
};

typedef struct {
  const struct Operation *operation;
  char **arg;
} Request;

static int attempt(void *argument) {
  const Request *request = argument;
  const struct Operation *operation = request->operation;
  Call call = {request->arg, locate(request->arg[0]), {0, ""}};
  if (call.a.dir < 0) return -1;
  if (operation->paths > 1 && (call.b = locate(request->arg[1])).dir < 0) return -1;
  int result = operation->run(&call);
  if (operation->effect == MOVES)
    for (int i = 0; i < operation->paths; i++)
      forget_places(request->arg[i]);
  return result;
}

static const struct Operation *find_operation(const char *name) {
  for (size_t i = 0; i < COUNT(OPERATIONS); i++)
    if (!strcmp(OPERATIONS[i].name, name)) return &OPERATIONS[i];
  errno = ENOSYS;
  fail("find the operation", name);
}

// An operation that answers prints one line: its answer, or its errno. Any other prints nothing,
// and its failure ends the batch, unless its name begins with "?" (carry on) or "!" (skip to after
// the next "end").
static void run_batch(Fields *fields) {
  int error = 0, index = 0;
  for (bool skipping = false; !error && fields->next < fields->end; index++) {
    char **words = take_list(fields), *name = words[0];
    char mode = *name == '?' || *name == '!' ? *name++ : 0;
    if (!strcmp(name, "end"))
      skipping = false;
    else if (!skipping) {
      Request request = {find_operation(name), words + 1};
      if (request.operation->effect == ANSWERS) {
        if (with_peek(attempt, &request)) fprintf(out, "%d\n", errno);
      } else if (attempt(&request)) {
        skipping = mode == '!';
        error = mode ? 0 : errno;
      }
    }
    free(words);
  }
  forget_places("");
  // Otherwise this process would keep some filesystem busy.
  if (chdir("/")) fail("enter", "/");
  fprintf(out, "\"%d %d\"\n", error, index - 1);
  fflush(out);
}

int serve_files(void) {
  open_output(STDOUT_FILENO);
  // Ctrl-C is whatif's to handle, and a recovery must not find this process still at work.
  // SIGIO comes when somebody opens a file in the moment that writers.c holds a lease on it.
  int ignored[] = {SIGINT, SIGQUIT, SIGHUP, SIGTERM, SIGUSR1, SIGUSR2, SIGXFSZ, SIGIO};
  for (size_t i = 0; i < COUNT(ignored); i++)
    signal(ignored[i], SIG_IGN);
  if (prctl(PR_SET_PDEATHSIG, SIGKILL)) fail("follow", "whatif");
  umask(0);
  for (Fields fields; read_message(STDIN_FILENO, &fields); free(fields.start))
    run_batch(&fields);
  return 0;
}
