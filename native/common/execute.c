#include "execute.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "place.h"
#include "wire.h"

typedef union {
  char bytes[CMSG_SPACE(sizeof(int))];
  struct cmsghdr header;
} Rights;

void send_descriptor(int socket, int fd) {
  Rights rights = {.header = {.cmsg_len = CMSG_LEN(sizeof fd),
                              .cmsg_level = SOL_SOCKET,
                              .cmsg_type = SCM_RIGHTS}};
  memcpy(CMSG_DATA(&rights.header), &fd, sizeof fd);
  struct iovec byte = {"", 1};
  struct msghdr message = {
      .msg_iov = &byte, .msg_iovlen = 1, .msg_control = &rights, .msg_controllen = sizeof rights};
  if (syscall(SYS_sendmsg, socket, &message, 0, HAND_OVER) < 0)
    fail("hand over", "the seccomp listener");
}

int receive_descriptor(int socket) {
  Rights rights;
  char ignored;
  int fd = -1;
  struct iovec byte = {&ignored, 1};
  struct msghdr message = {
      .msg_iov = &byte, .msg_iovlen = 1, .msg_control = &rights, .msg_controllen = sizeof rights};
  if (recvmsg(socket, &message, MSG_CMSG_CLOEXEC) > 0 && CMSG_FIRSTHDR(&message))
    memcpy(&fd, CMSG_DATA(&rights.header), sizeof fd);
  return fd;
}

// As a shell does it: a file without a #! line is a shell script.
static void run_as_script(char **arguments) {
  size_t count = 0;
  while (arguments[count])
    count++;
  char **wrapped = checked(calloc(count + 4, sizeof *wrapped));
  memcpy(wrapped, (char *[]){"/bin/sh", "-c", "exec \"$0\" \"$@\""}, 3 * sizeof *wrapped);
  memcpy(wrapped + 3, arguments, count * sizeof *wrapped);
  execv(wrapped[0], wrapped);
}

// execvp also says EACCES when it merely passed a directory of PATH that is closed to this user.
static bool is_on_path(const char *name) {
  char *directories = checked(strdup(getenv("PATH") ? getenv("PATH") : "")), *path;
  for (char *directory; (directory = strsep(&directories, ":"));)
    if (asprintf(&path, "%s/%s", *directory ? directory : ".", name) > 0 && !access(path, F_OK))
      return true;
  return false;
}

void limit_open_files(long long count) {
  struct rlimit limit;
  if (!count || getrlimit(RLIMIT_NOFILE, &limit) || (rlim_t)count >= limit.rlim_cur) return;
  limit.rlim_cur = count;
  if (setrlimit(RLIMIT_NOFILE, &limit)) fail("set", "the limit on open files");
}

void execute(char **arguments, char **fallback, char **environment) {
  sigset_t none;
  sigemptyset(&none);
  sigprocmask(SIG_SETMASK, &none, NULL);
  environ = environment;
  execvp(arguments[0], arguments);
  if (errno == ENOEXEC) run_as_script(arguments);
  if (errno == EACCES && !strchr(arguments[0], '/'))
    errno = is_on_path(arguments[0]) ? EACCES : ENOENT;
  if (errno == ENOENT && fallback[0]) {
    arguments = fallback;
    execvp(arguments[0], arguments);
  }
  int error = errno;
  report("not-run", arguments[0], error);
  fflush(out);
  _exit(error == ENOENT ? 127 : 126);
}

void close_inherited(void) {
  DIR *dir = opendir("/proc/self/fd");
  if (!dir) fail("list", "/proc/self/fd");
  for (struct dirent *entry; (entry = readdir(dir));)
    if (!is_dot(entry->d_name) && fcntl(atoi(entry->d_name), F_GETFD) == 0)
      close(atoi(entry->d_name));
  closedir(dir);
}
