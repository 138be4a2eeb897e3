// Answers the system calls that filter.c sends to init. Most are only looked at, and then go on as
// they were.
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "relocate.h"
#include "sandbox.h"
#include "trace.h"

typedef struct {
  char path[PATH_MAX];
  Place place;
} Operand;

// False for a path that is better left to the kernel.
static bool open_operand(const Notification *call, int dir_argument, int path_argument,
                         Operand *operand) {
  char *path = operand->path, base[64], parent[PATH_MAX + 64];
  operand->place.dir = -1;
  if (!read_path(call, path_argument, path)) return false;
  // /proc/self would be init.
  if (!strncmp(path, "/proc/", 6) || !strncmp(path, "/dev/", 5)) return false;
  name_base(call, dir_argument, path, base);
  for (size_t length = strlen(path); length > 1 && path[length - 1] == '/';)
    path[--length] = 0;
  char *slash = strrchr(path, '/');
  operand->place.name = slash ? slash + 1 : path;
  if (!*operand->place.name || is_dot(operand->place.name)) return false;
  snprintf(parent, sizeof parent, "%s/%.*s", base, slash ? (int)(slash - path) : 0, path);
  operand->place.dir = open(parent, O_PATH | O_DIRECTORY | O_CLOEXEC);
  return operand->place.dir >= 0;
}

static int answer_rename(const Notification *call, const Command *command, bool has_dirs,
                         unsigned flags) {
  Operand from, to = {.place.dir = -1};
  int result = LEAVE_TO_KERNEL;
  struct stat st;
  if (open_operand(call, has_dirs ? 0 : NONE, has_dirs ? 1 : 0, &from) &&
      !stat_place(from.place, &st)) {
    // A file needs help only to cross a seam, and there are none unless rmdir is watched too.
    bool needs_help = S_ISDIR(st.st_mode) || flags & RENAME_EXCHANGE || command->watch_rmdir;
    if (needs_help && open_operand(call, has_dirs ? 2 : NONE, has_dirs ? 3 : 1, &to))
      result = relocate(from.place, to.place, flags);
  }
  close_quietly(from.place.dir);
  close_quietly(to.place.dir);
  return result;
}

static int answer_rmdir(const Notification *call, bool has_dir) {
  Operand operand;
  int result = open_operand(call, has_dir ? 0 : NONE, has_dir, &operand)
                   ? release_seam(operand.place)
                   : LEAVE_TO_KERNEL;
  close_quietly(operand.place.dir);
  return result ? result : LEAVE_TO_KERNEL;
}

// The caller's process group is number 0 in here, and only init's parent can name it to the
// terminal.
static int answer_foreground(const Sandbox *sandbox, const Notification *call) {
  pid_t group;
  char byte = 0;
  if (!read_memory(call, call->data.args[2], &group, sizeof group) || group != 0)
    return LEAVE_TO_KERNEL;
  return write(sandbox->outside, &byte, 1) == 1 && read(sandbox->outside, &byte, 1) == 1 ? 0 : EIO;
}

static int answer_path_call(const Command *command, const Notification *call) {
  switch (call->data.nr) {
    case SYS_renameat2:
      return answer_rename(call, command, true, call->data.args[4]);
    case SYS_unlinkat:
      return call->data.args[2] & AT_REMOVEDIR ? answer_rmdir(call, true) : LEAVE_TO_KERNEL;
#ifdef SYS_renameat
    case SYS_renameat:
      return answer_rename(call, command, true, 0);
#endif
#ifdef SYS_rename
    case SYS_rename:
      return answer_rename(call, command, false, 0);
    case SYS_rmdir:
      return answer_rmdir(call, false);
#endif
    default:
      return LEAVE_TO_KERNEL;
  }
}

void supervise(const Sandbox *sandbox, const Command *command, int listener) {
  Notification call = {0};
  if (ioctl(listener, SECCOMP_IOCTL_NOTIF_RECV, &call)) return;
  if (command->trace) trace(&call);

  bool group_signal = call.data.nr == SYS_kill && getpgid(call.pid) == 0;
  int result = LEAVE_TO_KERNEL;
  if (group_signal)
    result = 0;
  else if (call.data.nr == SYS_ioctl)
    result = answer_foreground(sandbox, &call);
  else if (sandbox->user_namespace)
    result = answer_path_call(command, &call);

  // Before the answer, so that the caller has its signal when `kill` returns.
  if (group_signal) signal_callers_group(call.data.args[1]);
  struct seccomp_notif_resp response = {.id = call.id};
  if (result == LEAVE_TO_KERNEL)
    response.flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE;
  else
    response.error = -result;
  // This fails only when the caller has died meanwhile.
  ioctl(listener, SECCOMP_IOCTL_NOTIF_SEND, &response);
}
