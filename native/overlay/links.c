// Answers link(2): see links.h.
#include "links.h"

#include <fcntl.h>
#include <stdio.h>

#include "../common/report.h"
#include "../files/rename.h"
#include "arguments.h"
#include "assistant.h"
#include "copy_up.h"
#include "known.h"
#include "mounts.h"
#include "names.h"
#include "operand.h"

// The new name of a host file has another inode number than that had before its copy-up. When
// `git clone PATH` sees that, it suspects an attack and stops; when the link fails, it copies.
static bool would_alarm_git(const Notification *call, const Operand *from, const Operand *to,
                            const struct stat *st) {
  if (!strstr(from->path, "objects/") || strcmp(from->place.name, to->place.name)) return false;
  return !strcmp(program_of(read_arguments(call->pid)), "git") && !is_in_upper_layer(st);
}

// Two overlays are two mounts to the kernel, but their upper layers lie on one filesystem.
static int link_in_layers(Place from, Place to) {
  char name[SPARE_NAME_MAX], source[PATH_MAX], target[PATH_MAX];
  Place spare = spare_beside(to, name);
  if (!path_of_place(from, source) || !path_of_place(spare, target)) return ENAMETOOLONG;
  int error = copy_up(from);
  if (!error) error = copy_up((Place){to.dir, "."});
  if (!error) error = ask_whatif((Question){.task = "link", .path = source, .other = target}, NULL);
  if (error == EXDEV) report_difference("split-link", source);
  if (error || !rename_with_flags(spare, to, RENAME_NOREPLACE)) return error;
  error = errno;
  unlinkat(spare.dir, spare.name, 0);
  return error;
}

static int link_operands(const Notification *call, const Operand *from, const Operand *to) {
  struct stat st, taken;
  if (stat_place(from->place, &st) || S_ISDIR(st.st_mode)) return LEAVE_TO_KERNEL;
  unsigned long long from_mount = mount_id(from->place);
  unsigned long long to_mount = mount_id((Place){to->place.dir, ""});
  if (!volume_of(from_mount) || volume_of(from_mount) != volume_of(to_mount))
    return LEAVE_TO_KERNEL;
  // In each of these cases the kernel has the host's answer.
  if (from->has_trailing_slash || to->has_trailing_slash || !stat_place(to->place, &taken))
    return LEAVE_TO_KERNEL;
  if (faccessat(to->place.dir, ".", W_OK | X_OK, 0)) return errno;

  if (would_alarm_git(call, from, to, &st)) {
    report_difference("git-copies", "");
    return EXDEV;
  }
  report_linking(from->place);
  report_vacated(to->place, false);
  if (from_mount == to_mount) return LEAVE_TO_KERNEL;
  // fs.protected_hardlinks.
  if (st.st_uid != geteuid() || known_of(&st) & CLOSED) return EPERM;
  return link_in_layers(from->place, to->place);
}

// The kernel refuses unknown flags, and finds where a symlink leads.
static bool has_plain_flags(const Notification *call, const Operand *from) {
  unsigned flags = call->data.nr == SYS_linkat ? call->data.args[4] : 0;
  struct stat st;
  return !flags ||
         (flags == AT_SYMLINK_FOLLOW && !stat_place(from->place, &st) && !S_ISLNK(st.st_mode));
}

int answer_link(const Notification *call, const SystemCall *row) {
  Operand from, to;
  bool has_from = open_operand(call, row, &from);
  bool has_to = open_operand(call, row + 1, &to);
  bool is_plain = has_from && has_to && has_plain_flags(call, &from);
  int answer = is_plain ? link_operands(call, &from, &to) : LEAVE_TO_KERNEL;
  if (has_from && !is_plain) report_linking(from.place);
  close_operand(&from);
  close_operand(&to);
  return answer;
}
