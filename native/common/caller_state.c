// Reads a caller's state from /proc: see caller_state.h.
#include "caller_state.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/stat.h>

#include "base.h"

int open_as_caller(const Notification *call, const char *path, int flags) {
  char start[PROC_LINK_MAX], whole[PROC_LINK_MAX + PATH_MAX];
  name_start_directory(call, NONE, path, start);
  snprintf(whole, sizeof whole, "%s/%s", start, path);
  return open(whole, flags | O_CLOEXEC);
}

ino_t inode_of(pid_t process, int descriptor) {
  char link[PROC_LINK_MAX];
  snprintf(link, sizeof link, "/proc/%d/fd/%d", process, descriptor);
  struct stat st;
  return stat(link, &st) ? 0 : st.st_ino;
}

static FILE *open_proc(const Notification *call, const char *file) {
  char path[PROC_LINK_MAX];
  snprintf(path, sizeof path, "/proc/%u/%s", call->pid, file);
  return fopen(path, "re");
}

void read_program_name(const Notification *call, char name[PROGRAM_NAME_MAX]) {
  FILE *file = open_proc(call, "comm");
  if (!file || !fgets(name, PROGRAM_NAME_MAX, file)) name[0] = 0;
  name[strcspn(name, "\n")] = 0;
  if (file) fclose(file);
}

bool read_proc_number(const Notification *call, const char *file, const char *format,
                      unsigned *number) {
  FILE *lines = open_proc(call, file);
  if (!lines) return false;
  char line[256];
  bool is_found = false;
  while (!is_found && fgets(line, sizeof line, lines))
    is_found = sscanf(line, format, number) == 1;
  fclose(lines);
  return is_found;
}

int give_descriptor(int listener, const Notification *call, int fd, int number, int flags) {
  if (fcntl(fd, F_SETFL, flags & O_NONBLOCK)) return -1;
  struct seccomp_notif_addfd request = {
      .id = call->id,
      .flags = number == ANY_DESCRIPTOR ? 0 : SECCOMP_ADDFD_FLAG_SETFD,
      .srcfd = fd,
      .newfd = number == ANY_DESCRIPTOR ? 0 : number,
      .newfd_flags = flags & O_CLOEXEC,
  };
  return ioctl(listener, SECCOMP_IOCTL_NOTIF_ADDFD, &request);
}

bool replace_descriptor(int listener, const Notification *call, int fd, int number) {
  char info[32];
  snprintf(info, sizeof info, "fdinfo/%d", number);
  unsigned flags;
  return read_proc_number(call, info, "flags: %o", &flags) &&
         give_descriptor(listener, call, fd, number, flags) >= 0;
}
