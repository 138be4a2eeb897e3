// Refuses what Landlock cannot: changes of mode, owner, times and attributes outside the bounds,
// and connections to the host's sockets. It also sees the writes that Landlock would refuse, and so
// can name them for the review.
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "../common/wire.h"
#include "fence.h"

enum { GO_ON = 0, MOST_REPORTS = 10000 };

static bool is_within(const char *path, char **tops) {
  for (; *tops; tops++) {
    size_t length = strlen(*tops);
    if (!strncmp(path, *tops, length) && (!path[length] || path[length] == '/')) return true;
  }
  return false;
}

static bool is_in_bounds(const Bounds *bounds, const Target *target, Effect effect) {
  const char *name = target->name;
  // A pipe, or a file that has no name left.
  if (*name != '/' || (target->exists && !S_ISDIR(target->st.st_mode) && target->st.st_nlink == 0))
    return true;
  if (is_within(name, bounds->writable) && !is_within(name, bounds->closed)) return true;
  bool only_writes = effect == OPEN || effect == OPEN_HOW || effect == TRUNCATE || effect == RETIME;
  return only_writes && target->exists && is_within(name, bounds->devices);
}

// Empty for an address that is not a file's.
static bool read_socket_path(const Notification *call, int argument, char path[PATH_MAX]) {
  struct sockaddr_un address = {0};
  socklen_t size = call->data.args[argument + 1];
  if (!read_memory(call, call->data.args[argument], &address,
                   size < sizeof address ? size : sizeof address))
    return false;
  if (address.sun_family == AF_UNIX)
    snprintf(path, PATH_MAX, "%.*s", (int)sizeof address.sun_path, address.sun_path);
  return true;
}

// Whether the call would change anything. If not, the kernel has the better answer: `mkdir -p`
// needs its EEXIST.
static bool takes_effect(Effect effect, unsigned long long flags, const Target *target) {
  if (effect == CREATE) return !target->exists;
  if (effect == CONNECT) return target->exists && S_ISSOCK(target->st.st_mode);
  if (effect != OPEN && effect != OPEN_HOW) return effect == REPLACE || target->exists;
  if (!target->exists) return flags & O_CREAT;
  if (flags & O_CREAT && flags & O_EXCL) return false;
  return !S_ISDIR(target->st.st_mode) && flags & (O_ACCMODE | O_TRUNC);
}

static int judge(const Bounds *bounds, const Notification *call, const Row *row) {
  static int reports;
  const Effect effect = row->effect;
  const bool opens = effect == OPEN || effect == OPEN_HOW;
  // Where Landlock stands behind us, a call that we cannot follow is left to it.
  const bool backed =
      opens || effect == CREATE || effect == REMOVE || effect == REPLACE || effect == CONNECT;

  unsigned long long flags = row->flags >= 0 ? call->data.args[row->flags]
                             : opens         ? O_WRONLY | O_CREAT | O_TRUNC
                                             : 0;
  char path[PATH_MAX];
  *path = 0;
  bool read = effect != OPEN_HOW || read_memory(call, flags, &flags, sizeof flags);
  if (effect == CONNECT)
    read = read_socket_path(call, row->path, path);
  else if (read && row->path != NONE && call->data.args[row->path])
    read = read_path(call, row->path, path);
  if (!read) return backed ? GO_ON : EPERM;
  if (!*path && (backed || row->dir == NONE)) return GO_ON;

  bool follow =
      row->flags != NEVER_FOLLOWS && !(flags & (opens ? O_NOFOLLOW : AT_SYMLINK_NOFOLLOW));
  Target target;
  int error = resolve(call, row->dir, path, follow, &target);
  if (error) return backed ? GO_ON : error;
  if (!takes_effect(effect, flags, &target) || is_in_bounds(bounds, &target, effect)) return GO_ON;

  if (reports < MOST_REPORTS)
    report(effect == CONNECT ? "unreached" : "refused", target.name, reports++);
  return effect == CONNECT ? ECONNREFUSED : effect == ALTER || effect == RETIME ? EPERM : EACCES;
}

void guard(const Bounds *bounds, int listener) {
  Notification call = {0};
  if (ioctl(listener, SECCOMP_IOCTL_NOTIF_RECV, &call)) return;
  int error = GO_ON;
  for (const Row *row = NULL; !error && (row = next_row(&call, row));)
    error = judge(bounds, &call, row);
  struct seccomp_notif_resp response = {
      .id = call.id, .error = -error, .flags = error ? 0 : SECCOMP_USER_NOTIF_FLAG_CONTINUE};
  // This fails only when the caller has died meanwhile.
  ioctl(listener, SECCOMP_IOCTL_NOTIF_SEND, &response);
}
