// The guard refuses what Landlock cannot: changes of mode, owner, times and attributes outside the
// bounds, changes to what was in /tmp before, reads of the store, and connections to the host's
// sockets. It also sees the writes that Landlock would refuse, and so can name them for the review.
#include <fcntl.h>

#include "../common/base.h"
#include "../common/caller_state.h"
#include "../common/report.h"
#include "../common/trace.h"
#include "../common/writes.h"
#include "fence.h"

// In place of an answer: the call has had its own.
enum { ANSWERED = -2 };

// One path of a call.
typedef struct {
  const Launch *launch;
  int listener;
  const Notification *call;
  const SystemCall *row;
  unsigned long long flags;
  char path[PATH_MAX];  // empty where the call has none
  Target target;
  ino_t bound_to;  // see `judge_closed`
} Operand;

static bool is_in_bounds(const Launch *launch, pid_t thread, const Target *target, Effect effect) {
  const Bounds *bounds = &launch->bounds;
  bool is_pipe_or_socket = target->path[0] != '/';
  bool is_unlinked = target->exists && !S_ISDIR(target->st.st_mode) && target->st.st_nlink == 0;
  if (is_pipe_or_socket || is_unlinked || is_within(target->path, bounds->writable)) return true;
  if (claim_scratch(bounds, thread, target)) return true;
  bool only_writes = effect == OPENS || effect == TRUNCATES || effect == RETIMES;
  return only_writes && target->exists && is_within(target->path, bounds->devices);
}

static bool is_exec(const SystemCall *row) {
  return row->number == SYS_execve || row->number == SYS_execveat;
}

static bool only_reads(const Operand *operand) {
  if (operand->row->effect != OPENS) return is_exec(operand->row);
  return !(operand->flags & (O_ACCMODE | O_CREAT | O_TRUNC));
}

// The answer to a call that the guard cannot follow, for the reason `error`. It is left to the
// kernel where Landlock refuses it too, or where the kernel will meet the same error.
static int judge_unseen(const Operand *operand, int error) {
  Effect effect = operand->row->effect;
  if (only_reads(operand)) return LEAVE_TO_KERNEL;
  if (effect == ALTERS || effect == RETIMES || effect == TRUNCATES) return error;
  if ((error == EPERM || error == EACCES) && *operand->launch->bounds.scratch) return error;
  if (effect != OPENS || operand->launch->landlock_version >= LANDLOCK_WITH_TRUNCATE)
    return LEAVE_TO_KERNEL;
  // An older Landlock sees no write in an open for reading, though O_TRUNC empties the file.
  int access = operand->flags & O_ACCMODE;
  bool is_safe = !(operand->flags & O_TRUNC) || access == O_WRONLY || access == O_RDWR;
  return is_safe ? LEAVE_TO_KERNEL : error;
}

static int find_target(Operand *operand) {
  const SystemCall *row = operand->row;
  bool follows = follows_last_symlink(row, operand->flags);
  if (row->effect == LINKS_FROM && row->number == SYS_linkat)
    follows = operand->call->data.args[4] & AT_SYMLINK_FOLLOW;
  return resolve(operand->call, row->dir, operand->path, follows, &operand->target);
}

static bool needs_copy(const Operand *operand) {
  const Target *target = &operand->target;
  Effect effect = operand->row->effect;
  bool is_link = is_host_link(target);
  if (!is_link && !target->passes_host_link) return false;
  if (!is_link && is_within(target->path, operand->launch->bounds.writable)) return false;
  struct stat st;
  bool is_directory = !stat(target->path, &st) && S_ISDIR(st.st_mode);
  // `mkdir -p` goes on from inside a directory that exists, which must then be the clone's.
  if (effect == CREATES && is_directory) return true;
  // The caller has seen a symlink, and could not unlink a directory.
  if (effect == REMOVES && is_link && is_directory) return false;
  return takes_effect(effect, operand->flags, target);
}

// `error` is from finding the target.
static int judge_read(Operand *operand, int error) {
  const Bounds *bounds = &operand->launch->bounds;
  const Target *target = &operand->target;
  if (error && error != ENOENT) return LEAVE_TO_KERNEL;
  if (!error && target->exists && is_exec(operand->row)) {
    if (denied_for(target) & X_OK) return EACCES;
    report_if_walker(bounds, operand->call, operand->path);
  }
  if (!*target->path || is_within(target->path, bounds->writable)) return LEAVE_TO_KERNEL;
  if (is_within(target->path, bounds->unreadable))
    return target->exists && S_ISREG(target->st.st_mode) ? EACCES : LEAVE_TO_KERNEL;
  if (!target->passes_host_link)
    report_if_outdated(bounds, target);
  else if (is_exec(operand->row) && target->exists)
    ask_for_copy(target, true);
  return LEAVE_TO_KERNEL;
}

static int judge_write(Operand *operand) {
  const Notification *call = operand->call;
  const Target *target = &operand->target;
  Effect effect = operand->row->effect;
  if (needs_copy(operand) && ask_for_copy(target, false)) {
    int error = find_target(operand);
    if (error) return error;
  }
  // An open with O_CREAT may only read.
  if (!takes_effect(effect, operand->flags, target))
    return effect == OPENS ? judge_read(operand, 0) : LEAVE_TO_KERNEL;
  if (is_in_bounds(operand->launch, call->pid, target, effect))
    return judge_closed(effect, target, &operand->bound_to);
  // A further name would be a way to write to it. This is also what Landlock answers.
  if (effect == LINKS_FROM) return EXDEV;
  if (effect == OPENS && open_own_proc_file(operand->listener, call, target, operand->flags))
    return ANSWERED;
  report_refused_write(call, effect, target);
  return effect == ALTERS || effect == RETIMES ? EPERM : EACCES;
}

// Gives the errno to refuse the call with, LEAVE_TO_KERNEL or ANSWERED.
static int judge(Operand *operand) {
  const Notification *call = operand->call;
  const SystemCall *row = operand->row;
  // This is openat2, which programs do without when it is missing.
  if (!read_flags(call, row, &operand->flags)) return errno == EFAULT ? EFAULT : ENOSYS;

  bool has_path = row->path != NONE && call->data.args[row->path];
  operand->path[0] = 0;
  if (has_path && !read_path(call, row->path, operand->path)) return judge_unseen(operand, errno);
  if (!*operand->path && row->effect != LINKS_FROM) {
    if (row->dir == NONE || (row->effect != ALTERS && row->effect != RETIMES))
      return LEAVE_TO_KERNEL;
    // An empty path is no descriptor, unless a flag says so.
    if (has_path && !(operand->flags & AT_EMPTY_PATH)) return ENOENT;
  }

  bool needs_target = is_exec(row) || (has_closed() && !only_reads(operand));
  if (!needs_target && is_plainly_harmless(&operand->launch->bounds, call, row->dir, operand->path,
                                           only_reads(operand)))
    return LEAVE_TO_KERNEL;
  int error = find_target(operand);
  if (only_reads(operand)) return judge_read(operand, error);
  return error ? judge_unseen(operand, error) : judge_write(operand);
}

static int judge_access_check(Operand *operand) {
  const Notification *call = operand->call;
  const SystemCall *row = operand->row;
  if (!has_closed() || !read_flags(call, row, &operand->flags) ||
      !read_path(call, row->path, operand->path) || !*operand->path || find_target(operand))
    return LEAVE_TO_KERNEL;
  return denied_for(&operand->target) & call->data.args[row->path + 1] ? EACCES : LEAVE_TO_KERNEL;
}

// To bind a socket to a path makes a file.
static int judge_bind(Operand *operand) {
  static const SystemCall ROW = {SYS_bind, NONE, CREATES, NONE, NONE, NONE, false};
  const __u64 *arguments = operand->call->data.args;
  Destination name = {.size = arguments[2]};
  operand->row = &ROW;
  operand->flags = 0;
  if (name.size > sizeof name.address.local) return LEAVE_TO_KERNEL;
  if (!read_memory(operand->call, arguments[1], &name.address, name.size))
    return judge_unseen(operand, errno);
  if (!socket_file_of(&name)) return LEAVE_TO_KERNEL;
  strcpy(operand->path, socket_file_of(&name));
  int error = find_target(operand);
  return error ? judge_unseen(operand, error) : judge_write(operand);
}

static int judge_socket_file(const Launch *launch, int listener, const Notification *call) {
  Destination destination;
  Target target;
  if (!read_destination(call, 0, &destination) || !socket_file_of(&destination) ||
      resolve(call, NONE, socket_file_of(&destination), true, &target))
    return LEAVE_TO_KERNEL;
  if (!target.exists || !S_ISSOCK(target.st.st_mode)) return LEAVE_TO_KERNEL;
  if (is_in_bounds(launch, call->pid, &target, CONNECTS)) return LEAVE_TO_KERNEL;
  return refuse_socket_file(listener, call, &destination, target.path);
}

// Landlock forbids it, so no sandbox of the command's own can start.
static void report_if_mounting(const Notification *call) {
  int number = call->data.nr;
  if (number != SYS_mount && number != SYS_clone && number != SYS_unshare) return;
  char program[PROGRAM_NAME_MAX];
  read_program_name(call, program);
  report_obstacle("nested", program);
}

void guard_call(Listener listener, const Notification *call, const void *context) {
  const Launch *launch = context;
  settle_scratch_of(call->pid);
  if (launch->is_traced) trace_call(call);
  if (meet_obstacle(listener.fd, call, confinement_behind(launch))) return;
  if (launch->is_short_of_room) check_room();

  // Field by field: an initializer would clear the buffers, for every call of the command.
  Operand operand;
  operand.launch = launch;
  operand.listener = listener.fd;
  operand.call = call;
  operand.bound_to = 0;
  bool has_landlock = launch->landlock_version > 0;
  bool is_native = call->data.arch == NATIVE_ARCHITECTURE && has_landlock;
  int answer = is_native && call->data.nr == SYS_bind ? judge_bind(&operand) : LEAVE_TO_KERNEL;
  if (is_native) report_if_mounting(call);
  FOR_EACH_ROW_OF (row, call) {
    operand.row = row;
    if (is_socket_call(row))
      answer = judge_socket_file(launch, listener.fd, call);
    else if (is_access_check(row))
      answer = judge_access_check(&operand);
    else if (has_landlock && (row->effect != READS || is_exec(row)))
      answer = judge(&operand);
    if (answer != LEAVE_TO_KERNEL) break;
  }
  if (answer != ANSWERED) answer_call(listener.fd, call, answer);
}
