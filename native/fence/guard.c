// The guard refuses what Landlock cannot: changes of mode, owner, times and attributes outside the
// bounds, and connections to the host's sockets. It also sees the writes that Landlock would
// refuse, and so can name them for the review.
#include <fcntl.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "../common/base.h"
#include "../common/report.h"
#include "../common/resolve.h"
#include "fence.h"

enum { MOST_REPORTS = 10000 };

bool is_guarded(const SystemCall *row) {
  Effect effect = row->effect;
  return effect != READS && effect != LINKS_FROM && effect != SENDS_TO && effect != SENDS_MESSAGE;
}

static bool is_within(const char *path, char **tops) {
  for (char **top = tops; *top; top++) {
    if (!has_prefix(path, *top)) continue;
    char next = path[strlen(*top)];
    if (next == 0 || next == '/') return true;
  }
  return false;
}

static bool is_in_bounds(const Bounds *bounds, const Target *target, Effect effect) {
  bool is_pipe_or_socket = target->path[0] != '/';
  bool is_unlinked = target->exists && !S_ISDIR(target->st.st_mode) && target->st.st_nlink == 0;
  if (is_pipe_or_socket || is_unlinked) return true;
  if (is_within(target->path, bounds->writable) && !is_within(target->path, bounds->closed))
    return true;
  bool only_writes = effect == OPENS || effect == TRUNCATES || effect == RETIMES;
  return only_writes && target->exists && is_within(target->path, bounds->devices);
}

// Leaves `path` empty for an address that is not a file's.
static bool read_socket_path(const Notification *call, int argument, char path[PATH_MAX]) {
  struct sockaddr_un address = {0};
  socklen_t size = call->data.args[argument + 1];
  if (size > sizeof address) size = sizeof address;
  if (!read_memory(call, call->data.args[argument], &address, size)) return false;
  if (address.sun_family == AF_UNIX)
    snprintf(path, PATH_MAX, "%.*s", (int)sizeof address.sun_path, address.sun_path);
  return true;
}

// The path is empty where the call has none.
static bool read_operand(const Notification *call, const SystemCall *row, char path[PATH_MAX]) {
  path[0] = 0;
  if (row->effect == CONNECTS) return read_socket_path(call, row->path, path);
  if (row->path == NONE || !call->data.args[row->path]) return true;
  return read_path(call, row->path, path);
}

static bool open_takes_effect(unsigned long long flags, const Target *target) {
  if (!target->exists) return flags & O_CREAT;
  if (flags & O_CREAT && flags & O_EXCL) return false;
  return !S_ISDIR(target->st.st_mode) && flags & (O_ACCMODE | O_TRUNC);
}

// Whether the call would change anything. If not, the kernel has the better answer: `mkdir -p`
// needs its EEXIST.
static bool takes_effect(Effect effect, unsigned long long flags, const Target *target) {
  switch (effect) {
    case OPENS:
      return open_takes_effect(flags, target);
    case CREATES:
      return !target->exists;
    case CONNECTS:
      return target->exists && S_ISSOCK(target->st.st_mode);
    case RENAMES_TO:
      return true;
    default:
      return target->exists;
  }
}

// Whether a call that the guard cannot follow, as in a process that has made itself undumpable, can
// be left to the kernel. That is so where Landlock refuses it too, and for a connect.
static bool is_safe_unseen(const Launch *launch, Effect effect, unsigned long long flags) {
  if (effect == ALTERS || effect == RETIMES || effect == TRUNCATES) return false;
  if (effect != OPENS || launch->landlock_version >= LANDLOCK_WITH_TRUNCATE) return true;
  // An older Landlock sees no write in an open for reading, though O_TRUNC empties the file.
  int access = flags & O_ACCMODE;
  return !(flags & O_TRUNC) || access == O_WRONLY || access == O_RDWR;
}

static int refuse(Effect effect, const Target *target) {
  if (effect == CONNECTS) {
    report_obstacle("unreached", target->path);
    return ECONNREFUSED;
  }
  static int report_count;
  if (report_count < MOST_REPORTS) {
    report_text("refused", "path", target->path);
    report_count++;
  }
  return effect == ALTERS || effect == RETIMES ? EPERM : EACCES;
}

// Gives the errno to refuse the call with, or LEAVE_TO_KERNEL.
static int judge(const Launch *launch, const Notification *call, const SystemCall *row) {
  unsigned long long flags;
  // This is openat2, which programs do without when it is missing.
  if (!read_flags(call, row, &flags)) {
    if (launch->landlock_version >= LANDLOCK_WITH_TRUNCATE) return LEAVE_TO_KERNEL;
    return errno == EFAULT ? EFAULT : ENOSYS;
  }
  bool may_go_unseen = is_safe_unseen(launch, row->effect, flags);

  char path[PATH_MAX];
  if (!read_operand(call, row, path)) return may_go_unseen ? LEAVE_TO_KERNEL : errno;
  bool means_descriptor = row->dir != NONE && (row->effect == ALTERS || row->effect == RETIMES);
  if (!*path && !means_descriptor) return LEAVE_TO_KERNEL;
  // An empty path is no descriptor, unless a flag says so.
  bool has_path = row->path != NONE && call->data.args[row->path];
  if (!*path && has_path && !(flags & AT_EMPTY_PATH)) return ENOENT;

  unsigned long long no_follow = row->effect == OPENS ? O_NOFOLLOW : AT_SYMLINK_NOFOLLOW;
  bool follows = row->follows_symlink && !(flags & no_follow);
  Target target;
  int error = resolve(call, row->dir, path, follows, &target);
  if (error) return may_go_unseen ? LEAVE_TO_KERNEL : error;
  if (!takes_effect(row->effect, flags, &target)) return LEAVE_TO_KERNEL;
  if (is_in_bounds(&launch->bounds, &target, row->effect)) return LEAVE_TO_KERNEL;
  return refuse(row->effect, &target);
}

void guard_call(Listener listener, const void *launch) {
  Notification call;
  if (!receive_call(listener.fd, &call)) return;
  if (meet_obstacle(listener.fd, &call, FENCE_CONFINEMENT)) return;
  int answer = LEAVE_TO_KERNEL;
  FOR_EACH_ROW_OF (row, &call) {
    if (is_guarded(row)) answer = judge(launch, &call, row);
    if (answer != LEAVE_TO_KERNEL) break;
  }
  if (answer == ECONNREFUSED && connect_to_broker(listener.fd, &call)) return;
  answer_call(listener.fd, &call, answer);
}
