// Lets a process write to its own files in /proc, such as its name or its oom_score_adj. A rule of
// Landlock's would have to open all of /proc, so the guard opens the file for it.
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>

#include "../common/base.h"
#include "../common/caller_state.h"
#include "fence.h"

// These are for a namespace or a security label, and the kernel goes by who has opened them.
static bool is_for_opener(const char *path) {
  const char *name = strrchr(path, '/') + 1;
  return strstr(name, "id_map") || !strcmp(name, "setgroups") || strstr(path, "/attr/");
}

bool open_own_proc_file(int listener, const Notification *call, const Target *target, int flags) {
  int thread, length = 0;
  if (sscanf(target->path, "/proc/%d/%n", &thread, &length) != 1 || length == 0) return false;
  if (!target->exists || !S_ISREG(target->st.st_mode) || is_for_opener(target->path)) return false;
  int process = atoi(status_field(thread, "Tgid"));
  if (process == 0 || process != atoi(status_field(call->pid, "Tgid"))) return false;

  int fd = open(target->path, (flags & O_ACCMODE) | O_NOFOLLOW | O_CLOEXEC);
  int number = fd < 0 ? -1 : give_descriptor(listener, call, fd, ANY_DESCRIPTOR, flags);
  close_quietly(fd);
  if (number < 0)
    answer_call(listener, call, errno);
  else
    answer_with_result(listener, call, number);
  return true;
}
