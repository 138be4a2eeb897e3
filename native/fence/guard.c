// The guard refuses what Landlock cannot: changes of mode, owner, times and attributes outside the
// bounds, and connections to the host's sockets. It also sees the writes that Landlock would
// refuse, and so can name them for the review.
#include <fcntl.h>

#include "../common/base.h"
#include "../common/writes.h"
#include "fence.h"

static bool is_in_bounds(const Bounds *bounds, const Target *target, Effect effect) {
  bool is_pipe_or_socket = target->path[0] != '/';
  bool is_unlinked = target->exists && !S_ISDIR(target->st.st_mode) && target->st.st_nlink == 0;
  if (is_pipe_or_socket || is_unlinked) return true;
  if (is_within(target->path, bounds->writable) && !is_within(target->path, bounds->closed))
    return true;
  bool only_writes = effect == OPENS || effect == TRUNCATES || effect == RETIMES;
  return only_writes && target->exists && is_within(target->path, bounds->devices);
}

// The path is empty where the call has none.
static bool read_operand(const Notification *call, const SystemCall *row, char path[PATH_MAX]) {
  path[0] = 0;
  if (row->path == NONE || !call->data.args[row->path]) return true;
  return read_path(call, row->path, path);
}

// Whether a call that the guard cannot follow, as in a process that has made itself undumpable, can
// be left to the kernel. That is so where Landlock refuses it too.
static bool is_safe_unseen(const Launch *launch, Effect effect, unsigned long long flags) {
  if (effect == ALTERS || effect == RETIMES || effect == TRUNCATES) return false;
  if (effect != OPENS || launch->landlock_version >= LANDLOCK_WITH_TRUNCATE) return true;
  // An older Landlock sees no write in an open for reading, though O_TRUNC empties the file.
  int access = flags & O_ACCMODE;
  return !(flags & O_TRUNC) || access == O_WRONLY || access == O_RDWR;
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

  Target target;
  int error = resolve(call, row->dir, path, follows_last_symlink(row, flags), &target);
  if (error) return may_go_unseen ? LEAVE_TO_KERNEL : error;
  if (!takes_effect(row->effect, flags, &target)) return LEAVE_TO_KERNEL;
  if (is_in_bounds(&launch->bounds, &target, row->effect)) return LEAVE_TO_KERNEL;
  report_refused_write(call, row->effect, &target);
  return row->effect == ALTERS || row->effect == RETIMES ? EPERM : EACCES;
}

static int judge_socket_file(const Launch *launch, int listener, const Notification *call) {
  Destination destination;
  Target target;
  if (!read_destination(call, 0, &destination) || !socket_file_of(&destination) ||
      resolve(call, NONE, socket_file_of(&destination), true, &target))
    return LEAVE_TO_KERNEL;
  if (!target.exists || !S_ISSOCK(target.st.st_mode)) return LEAVE_TO_KERNEL;
  if (is_in_bounds(&launch->bounds, &target, CONNECTS)) return LEAVE_TO_KERNEL;
  return refuse_socket_file(listener, call, &destination, target.path);
}

void guard_call(Listener listener, const Notification *call, const void *context) {
  const Launch *launch = context;
  if (meet_obstacle(listener.fd, call, FENCE_CONFINEMENT)) return;
  if (launch->is_short_of_room) check_room();
  int answer = LEAVE_TO_KERNEL;
  FOR_EACH_ROW_OF (row, call) {
    if (is_socket_call(row)) answer = judge_socket_file(launch, listener.fd, call);
    if (can_write(row) && launch->landlock_version > 0) answer = judge(launch, call, row);
    if (answer != LEAVE_TO_KERNEL) break;
  }
  answer_call(listener.fd, call, answer);
}
