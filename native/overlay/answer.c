// Answers the system calls that filter.c sends to init. Most are only looked at, and then go on as
// they were.
#include <fcntl.h>
#include <linux/fs.h>
#include <signal.h>
#include <stdio.h>
#include <sys/ioctl.h>

#include "../common/processes.h"
#include "../common/report.h"
#include "../common/trace.h"
#include "attributes.h"
#include "bulk.h"
#include "closed.h"
#include "links.h"
#include "mounts.h"
#include "names.h"
#include "operand.h"
#include "ownership.h"
#include "prepare.h"
#include "relocate.h"
#include "sandbox.h"
#include "settle.h"
#include "status.h"
#include "stubs.h"

// A rename that init has carried out, and whose caller a signal took away before the answer. The
// kernel restarts such a call, or the program repeats it, and it must then succeed.
static struct {
  pid_t thread;  // 0 for none
  char from[PATH_MAX], to[PATH_MAX];
} unanswered;

static bool repeats_unanswered(const Notification *call, const Operand *from, const Operand *to) {
  return unanswered.thread == (pid_t)call->pid && !strcmp(unanswered.from, from->path) &&
         !strcmp(unanswered.to, to->path);
}

static void send_rename_answer(Listener listener, const Notification *call, const Operand *from,
                               const Operand *to, int answer) {
  if (unanswered.thread == (pid_t)call->pid) unanswered.thread = 0;
  bool has_arrived = answer_call(listener.fd, call, answer);
  if (has_arrived || answer != 0 || !listener.is_interruptible) return;
  unanswered.thread = call->pid;
  strcpy(unanswered.from, from->path);
  strcpy(unanswered.to, to->path);
  report_text("interrupted-rename", "path", from->path);
}

static bool may_need_help(const Sandbox *sandbox, const Rename *rename) {
  // Only a directory needs it within one overlay.
  if (sandbox->has_split_mounts || has_grafts() || rename->flags & RENAME_EXCHANGE) return true;
  struct stat st;
  return !stat_place(rename->from, &st) && S_ISDIR(st.st_mode);
}

// The kernel refuses any others, or knows best what they mean.
static bool are_plain_flags(unsigned flags) {
  return flags == 0 || flags == RENAME_NOREPLACE || flags == RENAME_EXCHANGE;
}

static bool is_other_than_directory(Place place) {
  struct stat st;
  return !stat_place(place, &st) && !S_ISDIR(st.st_mode);
}

// A name that ends in a slash must be, or become, that of a directory.
static bool has_stray_slash(const Operand *from, const Operand *to, unsigned flags) {
  if (from->has_trailing_slash && is_other_than_directory(from->place)) return true;
  return to->has_trailing_slash &&
         is_other_than_directory(flags == RENAME_EXCHANGE ? to->place : from->place);
}

static bool may_change_entries(int directory) {
  return !faccessat(directory, ".", W_OK | X_OK, 0);
}

// Whether the host's kernel would carry out this rename of a file. `to` is NULL for a free name.
static bool can_rename_file(const Rename *rename, const struct stat *to) {
  bool fits_target = rename->flags & RENAME_EXCHANGE
                         ? to != NULL
                         : !to || (!(rename->flags & RENAME_NOREPLACE) && !S_ISDIR(to->st_mode));
  return fits_target && !rename->has_stray_slash && may_change_entries(rename->from.dir) &&
         may_change_entries(rename->to.dir) &&
         volume_of(mount_id(rename->from)) == volume_of(mount_id((Place){rename->to.dir, ""}));
}

// The kernel would do that too, in silence. Into another mount, a file is copied anyway.
static int copy_up_large_file(const Rename *rename, const struct stat *st) {
  if (!is_large_file(st) || rename->is_interruptible) return 0;
  if (mount_id(rename->from) != mount_id((Place){rename->to.dir, ""})) return 0;
  return copy_up_in_bulk(rename->from, NULL, rename->caller);
}

static int rename_and_report(const Sandbox *sandbox, const Rename *rename) {
  struct stat from, to;
  if (stat_place(rename->from, &from)) return LEAVE_TO_KERNEL;
  bool is_taken = !stat_place(rename->to, &to);
  bool is_directory = S_ISDIR(from.st_mode);
  if (!is_directory && can_rename_file(rename, is_taken ? &to : NULL)) {
    // Nothing happens between two names of one file, which overlayfs would take for two files.
    if (is_taken && from.st_ino == to.st_ino && from.st_dev == to.st_dev) return 0;
    int error = copy_up_large_file(rename, &from);
    if (error) return error;
    report_linking(rename->from);
    (rename->flags & RENAME_EXCHANGE ? report_linking : report_replacing)(rename->to);
    int answer = may_need_help(sandbox, rename) ? relocate(rename) : LEAVE_TO_KERNEL;
    report_vacated(rename->from, false);
    report_vacated(rename->to, false);
    return answer;
  }
  int answer = may_need_help(sandbox, rename) ? relocate(rename) : LEAVE_TO_KERNEL;
  if (!answer) report_vacated(rename->from, true);
  if (!answer) report_vacated(rename->to, true);
  return answer;
}

static void answer_rename(const Sandbox *sandbox, Listener listener, const Notification *call,
                          const SystemCall *row) {
  Operand from, to;
  unsigned long long flags;
  bool has_from = open_operand(call, row, &from);
  bool has_to = open_operand(call, row + 1, &to);
  if (!has_from || !has_to || !read_flags(call, row, &flags) || !are_plain_flags(flags)) {
    answer_call(listener.fd, call, LEAVE_TO_KERNEL);
  } else if (repeats_unanswered(call, &from, &to)) {
    send_rename_answer(listener, call, &from, &to, 0);
  } else {
    Rename rename = {from.place, to.place,
                     flags,      listener.is_interruptible,
                     call->pid,  has_stray_slash(&from, &to, flags)};
    send_rename_answer(listener, call, &from, &to, rename_and_report(sandbox, &rename));
  }
  close_operand(&from);
  close_operand(&to);
}

// Once a split mount is out of the way, the kernel removes the directory beneath it.
static int answer_rmdir(const Notification *call, const SystemCall *row) {
  Operand operand;
  int error = open_operand(call, row, &operand) ? release_split_mount(operand.place) : 0;
  close_operand(&operand);
  return error ? error : LEAVE_TO_KERNEL;
}

static int answer_unlink(const Notification *call, const SystemCall *row) {
  Operand operand;
  bool is_possible = open_operand(call, row, &operand) && !operand.has_trailing_slash &&
                     may_change_entries(operand.place.dir);
  if (is_possible) report_removing(operand.place);
  close_operand(&operand);
  return LEAVE_TO_KERNEL;
}

static bool removes_directory(const Notification *call, const SystemCall *row) {
  if (row->effect == REMOVES_DIRECTORY) return true;
  return row->effect == REMOVES && row->flags != NONE && call->data.args[row->flags] & AT_REMOVEDIR;
}

// A call that overlayfs in a user namespace may need help with, or one that is only traced.
static void answer_file_call(const Sandbox *sandbox, Listener listener, const Notification *call) {
  const SystemCall *row = next_row_of(call, NULL);
  if (!row || !sandbox->has_user_namespace) {
    if (row) spare_long_redirect(call, row);
    if (!answer_attribute_call(sandbox, listener.fd, call))
      answer_call(listener.fd, call, LEAVE_TO_KERNEL);
    return;
  }
  int refusal = prepare_for_call(call);
  if (refusal != LEAVE_TO_KERNEL)
    answer_call(listener.fd, call, refusal);
  else if (is_chown(row))
    answer_call(listener.fd, call, answer_chown(call, row));
  else if (row->effect == RENAMES_FROM)
    answer_rename(sandbox, listener, call, row);
  else if (row->effect == LINKS_FROM)
    answer_call(listener.fd, call, answer_link(call, row));
  else if (sandbox->has_split_mounts && removes_directory(call, row))
    answer_call(listener.fd, call, answer_rmdir(call, row));
  else if (sandbox->watches_removals && row->effect == REMOVES && !removes_directory(call, row))
    answer_call(listener.fd, call, answer_unlink(call, row));
  else if (!answer_attribute_call(sandbox, listener.fd, call))
    answer_call(listener.fd, call, LEAVE_TO_KERNEL);
}

// tcsetpgrp. The caller's process group is number 0 in here, and only init's parent can name it to
// the terminal.
static int answer_foreground(const Sandbox *sandbox, const Notification *call) {
  pid_t group;
  if (!read_memory(call, call->data.args[2], &group, sizeof group)) return LEAVE_TO_KERNEL;
  if (group != 0) return LEAVE_TO_KERNEL;
  // The kernel has the errno for a descriptor that is closed, or is no terminal.
  char link[PROC_LINK_MAX];
  snprintf(link, sizeof link, "/proc/%u/fd/%d", call->pid, (int)call->data.args[0]);
  struct stat st, null;
  if (stat(link, &st) || !S_ISCHR(st.st_mode)) return LEAVE_TO_KERNEL;
  if (!stat("/dev/null", &null) && st.st_rdev == null.st_rdev) return LEAVE_TO_KERNEL;
  char byte = 0;
  if (write(sandbox->outside, &byte, 1) != 1) return EIO;
  if (read(sandbox->outside, &byte, 1) != 1) return EIO;
  return 0;
}

// A copy-up loses the no-dump flag, so the layer cannot show that `chattr -d` has cleared it. A
// call that adds no flag was made to clear one.
static int report_unflagging(const Notification *call) {
  char link[PROC_LINK_MAX], path[PATH_MAX] = "";
  snprintf(link, sizeof link, "/proc/%u/fd/%d", call->pid, (int)call->data.args[0]);
  struct stat st;
  if (stat(link, &st) || !(S_ISREG(st.st_mode) || S_ISDIR(st.st_mode))) return LEAVE_TO_KERNEL;
  int fd = open(link, O_RDONLY | O_NONBLOCK | O_CLOEXEC), old, next;
  if (fd < 0) return LEAVE_TO_KERNEL;
  bool only_clears = !ioctl(fd, FS_IOC_GETFLAGS, &old) &&
                     read_memory(call, call->data.args[2], &next, sizeof next) &&
                     !(next & (~old | FS_NODUMP_FL));
  close(fd);
  if (only_clears && readlink(link, path, sizeof path - 1) > 0)
    report_text("unflagged", "path", path);
  return LEAVE_TO_KERNEL;
}

// `kill 0`. The real group also holds whatif and whoever called it, so signal only our part of it.
static void answer_group_kill(Listener listener, const Notification *call) {
  int signal = call->data.args[1];
  if (getpgid(call->pid) != 0 || signal < 0 || signal >= NSIG) {
    answer_call(listener.fd, call, LEAVE_TO_KERNEL);
  } else if (listener.is_interruptible) {
    // The signal would interrupt the call itself, and its restart would send another, for ever.
    if (answer_call(listener.fd, call, 0)) signal_descendants_in_group(0, signal);
  } else {
    // In this order, the caller has its signal when `kill` returns.
    signal_descendants_in_group(0, signal);
    answer_call(listener.fd, call, 0);
  }
}

void answer_sandboxed_call(Listener listener, const Notification *call, const void *context) {
  const Sandbox *sandbox = context;
  if (sandbox->is_traced) trace_call(call);
  if (answer_status_call(sandbox, listener.fd, call)) return;
  settle_before_open(call);
  if (meet_obstacle(listener.fd, call, confinement_of(sandbox))) return;
  if (sandbox->is_short_of_room) {
    check_room();
    report_if_too_large(call, !sandbox->has_user_namespace);
  }
  report_if_read_only(call, sandbox->read_only);

  if (call->data.nr == SYS_kill)
    answer_group_kill(listener, call);
  else if (call->data.nr == SYS_ioctl && (unsigned)call->data.args[1] == FS_IOC_SETFLAGS)
    answer_call(listener.fd, call, report_unflagging(call));
  else if (call->data.nr == SYS_ioctl)
    answer_call(listener.fd, call, answer_foreground(sandbox, call));
  else if (!sandbox->has_user_namespace && is_needless_open(call))
    answer_call(listener.fd, call, EPERM);
  else
    answer_file_call(sandbox, listener, call);
}
