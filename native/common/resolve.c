// Resolves a caller's path one component at a time. The kernel cannot do it for us: it would take
// /proc/self, and so /dev/fd and /dev/stdout, to mean the supervisor.
#include "resolve.h"

#include <fcntl.h>
#include <linux/magic.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/vfs.h>

#include "base.h"

enum {
  RESOLVE_WITHOUT_SYMLINKS = 4,  // RESOLVE_NO_SYMLINKS of openat2
  MOST_SYMLINKS = 40,            // as in the kernel
};

typedef struct {
  const Notification *call;
  int reached;  // a descriptor of where the walk has got to
  char *rest;   // what is left of the path, in `buffer`
  char buffer[2 * PATH_MAX];
  int symlink_count;
} Walk;

// Takes `fd` as the place reached. False, with errno as it is, if that is -1.
static bool advance(Walk *walk, int fd) {
  if (fd < 0) return false;
  close_quietly(walk->reached);
  walk->reached = fd;
  return true;
}

static bool go_to_start(Walk *walk, int dir_argument, const char *path) {
  char start[PROC_LINK_MAX];
  name_start_directory(walk->call, dir_argument, path, start);
  return advance(walk, open(start, O_PATH | O_CLOEXEC));
}

static bool is_in_proc(const Walk *walk) {
  struct statfs fs;
  return !fstatfs(walk->reached, &fs) && fs.f_type == PROC_SUPER_MAGIC;
}

int open_without_symlinks(int start, const char *path) {
  struct {
    uint64_t flags, mode, resolve;
  } how = {O_PATH | O_DIRECTORY | O_CLOEXEC, 0, RESOLVE_WITHOUT_SYMLINKS};
  return syscall(SYS_openat2, start, path, &how, sizeof how);
}

// Makes `path` what is left to walk. Most paths have no symlink before their last component, and
// get there in one call.
static void continue_with(Walk *walk, const char *path) {
  strcpy(walk->buffer, path);
  walk->rest = walk->buffer + strspn(walk->buffer, "/");
  char *slash = strrchr(walk->rest, '/');
  if (!slash || !slash[1]) return;

  *slash = 0;
  bool has_arrived = advance(walk, open_without_symlinks(walk->reached, walk->rest));
  *slash = '/';
  if (has_arrived) walk->rest = slash + 1;
}

// Cuts the next component off the rest.
static const char *take_component(Walk *walk, bool *has_slash) {
  char *name = walk->rest;
  char *end = name + strcspn(name, "/");
  *has_slash = *end == '/';
  walk->rest = end + strspn(end, "/");
  *end = 0;
  return name;
}

// Puts the link's text in front of what is left of the path.
static int follow_symlink(Walk *walk, const char *name, Target *target) {
  char path[sizeof walk->buffer];
  ssize_t length = readlinkat(walk->reached, name, path, PATH_MAX);
  if (length < 0) return errno;
  if (length + strlen(walk->rest) + 2 > sizeof path) return ENAMETOOLONG;
  path[length] = 0;
  if (has_prefix(path, HOST_LINK_MARK)) target->passes_host_link = true;
  if (*walk->rest) strcat(strcat(path, "/"), walk->rest);
  if (*path == '/' && !go_to_start(walk, NONE, path)) return errno;
  continue_with(walk, path);
  return 0;
}

// The target is `name` in the directory reached, or that itself if the name is empty.
static int name_target(const Walk *walk, const char *name, Target *target) {
  char link[32];
  snprintf(link, sizeof link, "/proc/self/fd/%d", walk->reached);
  ssize_t length = readlink(link, target->path, PATH_MAX);
  if (length < 0) return errno;
  const char *separator = *name && length > 1 ? "/" : "";
  snprintf(target->path + length, PATH_MAX, "%s%s", separator, name);
  return 0;
}

static int walk_path(Walk *walk, bool follows_symlink, Target *target) {
  char callers_pid[16];
  snprintf(callers_pid, sizeof callers_pid, "%u", walk->call->pid);
  while (*walk->rest) {
    bool has_slash;
    const char *name = take_component(walk, &has_slash);
    bool is_last = !*walk->rest;
    bool is_self = !strcmp(name, "self") || !strcmp(name, "thread-self");
    if (is_self && is_in_proc(walk)) name = callers_pid;

    target->exists = !fstatat(walk->reached, name, &target->st, AT_SYMLINK_NOFOLLOW);
    if (!target->exists && errno != ENOENT) return errno;
    if (!target->exists && !is_last) {
      int error = name_target(walk, name, target);
      return error ? error : ENOENT;
    }
    bool follows = target->exists && S_ISLNK(target->st.st_mode) && (follows_symlink || has_slash);
    if (is_last && !follows && !is_dot(name)) return name_target(walk, name, target);

    if (follows) walk->symlink_count++;
    if (walk->symlink_count > MOST_SYMLINKS) return ELOOP;
    // A link in /proc leads to an open file, whatever its text says, so the kernel follows that.
    if (follows && !is_in_proc(walk)) {
      int error = follow_symlink(walk, name, target);
      if (error) return error;
    } else if (!advance(walk, openat(walk->reached, name, O_PATH | O_CLOEXEC))) {
      return errno;
    }
  }
  target->exists = true;
  if (fstat(walk->reached, &target->st)) return errno;
  return name_target(walk, "", target);
}

int resolve(const Notification *call, int dir_argument, const char *path, bool follows_symlink,
            Target *target) {
  // Field by field: an initializer would clear the whole buffer, for every call of the command.
  Walk walk;
  walk.call = call;
  walk.reached = -1;
  walk.symlink_count = 0;
  target->path[0] = 0;
  target->passes_host_link = false;
  // ENOENT: the caller has no such descriptor.
  if (!go_to_start(&walk, dir_argument, path)) return errno == ENOENT ? EBADF : errno;
  continue_with(&walk, path);
  int error = walk_path(&walk, follows_symlink, target);
  close_quietly(walk.reached);
  return error;
}
