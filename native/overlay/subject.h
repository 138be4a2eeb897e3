// The file that a call reads or changes the metadata of, whether it names a path or a descriptor.
#pragma once
#include <sys/stat.h>

#include "../common/caller.h"

typedef struct {
  int fd;  // with O_PATH
  // A path to the descriptor. It leads to a symlink itself, also for a call that follows symlinks.
  char link[PROC_LINK_MAX];
  struct stat st;
} Subject;

// False if there is no such file, or if it is not behind one of our overlays: init must never
// change a file of the host, as one that is shared. After true, close `fd`.
bool open_subject(const Notification *call, const SystemCall *row, Subject *subject);
// Has overlayfs copy it up, and gives its canonical path. Gives 0 or an errno.
int copy_up_subject(const Subject *subject, char path[PATH_MAX]);

// False for a process in a user namespace that the command has made.
bool shares_user_namespace(pid_t process);
