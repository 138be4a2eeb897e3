// Reads a caller's state from /proc: see process.h.
#include "process.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include "../common/base.h"

bool read_connect_path(const Notification *call, char path[SOCKET_PATH_MAX]) {
  struct sockaddr_un address = {0};
  socklen_t size = call->data.args[2];
  if (size > sizeof address) size = sizeof address;
  if (!read_memory(call, call->data.args[1], &address, size)) return false;
  snprintf(path, SOCKET_PATH_MAX, "%.*s", (int)sizeof address.sun_path, address.sun_path);
  return address.sun_family == AF_UNIX && *path;
}

int open_as_caller(const Notification *call, const char *path, int flags) {
  char start[PROC_LINK_MAX], whole[PROC_LINK_MAX + SOCKET_PATH_MAX];
  name_start_directory(call, NONE, path, start);
  snprintf(whole, sizeof whole, "%s/%s", start, path);
  return open(whole, flags | O_CLOEXEC);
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
