// Answers chown as the host would: see ownership.h.
#include "ownership.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>

#include "../common/report.h"
#include "arguments.h"
#include "assistant.h"
#include "known.h"
#include "subject.h"

enum { UNCHANGED = -1, MOST_GROUPS = 1024 };
// rsync writes NAME under the name .NAME.XXXXXX at first.
enum { RANDOM_SUFFIX_LENGTH = 7 };

bool is_chown(const SystemCall *row) {
#ifdef SYS_chown
  if (row->number == SYS_chown || row->number == SYS_lchown) return true;
#endif
  return row->number == SYS_fchown || row->number == SYS_fchownat;
}

static bool has_further_groups(void) {
  gid_t groups[MOST_GROUPS];
  int count = getgroups(MOST_GROUPS, groups);
  for (int i = 0; i < count; i++)
    if (groups[i] != getegid()) return true;
  return count < 0;
}

// Whether `candidate` can be what the subject is a copy of. If so, `original` gets its path.
static bool may_be_original(const char *candidate, const Subject *copy, char original[PATH_MAX]) {
  int fd = open(candidate, O_PATH | O_CLOEXEC | (S_ISLNK(copy->st.st_mode) ? O_NOFOLLOW : 0));
  struct stat st;
  bool fits = fd >= 0 && !fstat(fd, &st) && is_overflow_id(st.st_gid) &&
              (st.st_mode & S_IFMT) == (copy->st.st_mode & S_IFMT) &&
              (st.st_ino != copy->st.st_ino || st.st_dev != copy->st.st_dev) &&
              path_of_place((Place){fd, ""}, original);
  close_quietly(fd);
  return fits;
}

// cp, mv and sed have the original open. It is the last one that they opened.
static bool find_among_descriptors(pid_t process, const Subject *copy, char original[PATH_MAX]) {
  char directory[PROC_LINK_MAX], link[2 * PROC_LINK_MAX];
  snprintf(directory, sizeof directory, "/proc/%d/fd", process);
  DIR *listing = S_ISREG(copy->st.st_mode) ? opendir(directory) : NULL;
  if (!listing) return false;
  bool is_found = false;
  FOR_EACH_ENTRY (entry, listing) {
    int fd = atoi(entry->d_name);
    snprintf(link, sizeof link, "%s/%d", directory, fd);
    if (fd > STDERR_FILENO && may_be_original(link, copy, original)) is_found = true;
  }
  closedir(listing);
  return is_found;
}

static void undo_temporary_name(char *path) {
  char *name = strrchr(path, '/') + 1;
  size_t length = strlen(name);
  if (length < RANDOM_SUFFIX_LENGTH + 2 || *name != '.') return;
  if (name[length - RANDOM_SUFFIX_LENGTH] != '.') return;
  name[length - RANDOM_SUFFIX_LENGTH] = 0;
  memmove(name, name + 1, length - RANDOM_SUFFIX_LENGTH);
}

// For `cp -a FROM TO` and rsync, the original is FROM with some ending of the copy's path. The
// caller's parent has started in the same directory, which rsync itself leaves.
static bool find_among_arguments(pid_t process, const Subject *copy, const char *copy_path,
                                 char original[PATH_MAX]) {
  pid_t starter = process;
  while (!strcmp(program_of(read_arguments(starter)), "rsync")) {
    pid_t parent = atoi(status_field(starter, "PPid"));
    if (parent <= 1) break;
    starter = parent;
  }
  const char *words = read_arguments(process);
  char final_path[PATH_MAX], candidate[3 * PATH_MAX];
  strcpy(final_path, copy_path);
  undo_temporary_name(final_path);

  for (const char *ending = final_path;; ending = strchrnul(ending + 1, '/')) {
    FOR_EACH_ARGUMENT(word, words) {
      if (word == words || *word == '-') continue;
      snprintf(candidate, sizeof candidate, "/proc/%d/%s/%.*s%s", starter,
               *word == '/' ? "root" : "cwd", PATH_MAX, word, ending);
      if (may_be_original(candidate, copy, original)) return true;
    }
    if (!*ending) return false;
  }
}

// A program that copies a file's group passes on what stat gave it, and that is one number for all
// other groups. The original says which is meant.
static int copy_group(pid_t process, const Subject *subject, const char *path) {
  if (!has_further_groups()) return EPERM;
  char original[PATH_MAX];
  if (!find_among_descriptors(process, subject, original) &&
      !find_among_arguments(process, subject, path, original)) {
    if (is_overflow_id(subject->st.st_gid)) return 0;
    report_difference("unknown-group", path);
    return EPERM;
  }
  int error = ask_whatif((Question){.task = "copy-group", .path = path, .other = original}, NULL);
  // The user is not in that group. On the host rsync would have seen so, and not have tried.
  return error == EPERM ? 0 : error;
}

static int change_group(pid_t process, const Subject *subject, gid_t group) {
  char path[PATH_MAX];
  int error = copy_up_subject(subject, path);
  if (error) return error;
  if (is_overflow_id(group) && group != getegid()) return copy_group(process, subject, path);
  error = ask_whatif((Question){.task = "chgrp", .path = path, .number = group}, NULL);
  if (!error) set_meant_group(&subject->st, group);
  // ENOENT: it is open, and has no name.
  return error == ENOENT ? LEAVE_TO_KERNEL : error;
}

int answer_chown(const Notification *call, const SystemCall *row) {
  int first_id = (row->path == NONE ? row->dir : row->path) + 1;
  uid_t user = call->data.args[first_id];
  gid_t group = call->data.args[first_id + 1];
  bool keeps_user = user == (uid_t)UNCHANGED || user == geteuid();
  if (keeps_user && group == (gid_t)UNCHANGED) return LEAVE_TO_KERNEL;
  // In a user namespace that the command has made, the numbers mean something else.
  if (!shares_user_namespace(call->pid)) return LEAVE_TO_KERNEL;
  unsigned long long flags;
  if (!read_flags(call, row, &flags) || (unsigned)flags & ~(AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH))
    return LEAVE_TO_KERNEL;

  Subject subject;
  if (!open_subject(call, row, &subject)) return LEAVE_TO_KERNEL;
  unsigned known = known_of(&subject.st);
  int answer = LEAVE_TO_KERNEL;
  if (!keeps_user || subject.st.st_uid != geteuid() || known & NOT_OWNED)
    answer = EPERM;
  else if (group != getegid() || known & STAND_IN)
    answer = change_group(call->pid, &subject, group);
  close(subject.fd);
  return answer;
}
