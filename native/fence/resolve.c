// The kernel would take /proc/self, and so /dev/fd and /dev/stdout, to mean the guard. Hence a walk
// of our own.
#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "../common/place.h"
#include "fence.h"

enum { OPENAT2 = 437, NO_SYMLINKS = 4, MOST_LINKS = 40 };

typedef struct {
  const Notification *call;
  int at;
  char rest[2 * PATH_MAX];
} Way;

// Takes `next` as the place reached. False, with errno set, if it is -1.
static bool advance(Way *way, int next) {
  if (next < 0) return false;
  close_quietly(way->at);
  way->at = next;
  return true;
}

static bool start_at(Way *way, int dir_argument, const char *path) {
  char base[64];
  name_base(way->call, dir_argument, path, base);
  return advance(way, open(base, O_PATH | O_CLOEXEC));
}

static bool is_in_proc(int fd) {
  struct statfs fs;
  return !fstatfs(fd, &fs) && fs.f_type == PROC_SUPER_MAGIC;
}

// Most paths have no symlink before their last component, and get there in one call.
static char *skip_directories(Way *way) {
  char *start = way->rest + strspn(way->rest, "/"), *slash = strrchr(start, '/');
  if (!slash || !slash[1]) return start;
  uint64_t how[] = {O_PATH | O_DIRECTORY | O_CLOEXEC, 0, NO_SYMLINKS};
  *slash = 0;
  bool arrived = advance(way, syscall(OPENAT2, way->at, start, how, sizeof how));
  *slash = '/';
  return arrived ? slash + 1 : start;
}

// Puts the link's text in front of what is left of the path.
static bool splice_link(Way *way, const char *name, const char *rest) {
  char text[sizeof way->rest];
  ssize_t length = readlinkat(way->at, name, text, PATH_MAX);
  if (length < 0) return false;
  errno = ENAMETOOLONG;
  if (length + strlen(rest) + 2 > sizeof text) return false;
  sprintf(text + length, "%s%s", *rest ? "/" : "", rest);
  strcpy(way->rest, text);
  return *text != '/' || start_at(way, NONE, text);
}

static int name_target(const Way *way, const char *last, Target *target) {
  char link[32];
  snprintf(link, sizeof link, "/proc/self/fd/%d", way->at);
  ssize_t length = readlink(link, target->name, PATH_MAX);
  if (length < 0) return errno;
  snprintf(target->name + length, PATH_MAX, "%s%s", *last && length > 1 ? "/" : "", last);
  return 0;
}

static int walk(Way *way, bool follow, Target *target) {
  int links = 0;
  for (char *rest = skip_directories(way); *rest;) {
    char *name = rest, pid[16];
    rest += strcspn(rest, "/");
    bool has_slash = *rest;
    while (*rest == '/')
      *rest++ = 0;
    if ((!strcmp(name, "self") || !strcmp(name, "thread-self")) && is_in_proc(way->at)) {
      snprintf(pid, sizeof pid, "%u", way->call->pid);
      name = pid;
    }

    target->exists = !fstatat(way->at, name, &target->st, AT_SYMLINK_NOFOLLOW);
    if (!target->exists && (errno != ENOENT || *rest)) return errno;
    bool is_link = target->exists && S_ISLNK(target->st.st_mode) && (follow || has_slash);
    if (!*rest && !is_link && !is_dot(name)) return name_target(way, name, target);
    if (is_link && ++links > MOST_LINKS) return ELOOP;
    // A link in /proc leads to an open file, whatever its text says.
    if (!is_link || is_in_proc(way->at)) {
      if (!advance(way, openat(way->at, name, O_PATH | O_CLOEXEC))) return errno;
    } else {
      if (!splice_link(way, name, rest)) return errno;
      rest = skip_directories(way);
    }
  }
  target->exists = true;
  return fstat(way->at, &target->st) ? errno : name_target(way, "", target);
}

int resolve(const Notification *call, int dir_argument, const char *path, bool follow,
            Target *target) {
  Way way;
  way.call = call;
  way.at = -1;
  strcpy(way.rest, path);
  int error = start_at(&way, dir_argument, path) ? walk(&way, follow, target)
              : errno == ENOENT                  ? EBADF
                                                 : errno;
  close_quietly(way.at);
  return error;
}
