// Turns a child of init into the user's command.
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "identity.h"
#include "sandbox.h"

typedef union {
  char bytes[CMSG_SPACE(sizeof(int))];
  struct cmsghdr header;
} Rights;

static void send_descriptor(int socket, int fd) {
  Rights rights = {.header = {.cmsg_len = CMSG_LEN(sizeof fd), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS}};
  memcpy(CMSG_DATA(&rights.header), &fd, sizeof fd);
  struct iovec byte = {"", 1};
  struct msghdr message = {.msg_iov = &byte, .msg_iovlen = 1, .msg_control = &rights, .msg_controllen = sizeof rights};
  if (syscall(SYS_sendmsg, socket, &message, 0, HAND_OVER) < 0) fail("hand over", "the seccomp listener");
}

static int receive_descriptor(int socket) {
  Rights rights;
  char ignored;
  int fd = -1;
  struct iovec byte = {&ignored, 1};
  struct msghdr message = {.msg_iov = &byte, .msg_iovlen = 1, .msg_control = &rights, .msg_controllen = sizeof rights};
  if (recvmsg(socket, &message, MSG_CMSG_CLOEXEC) > 0 && CMSG_FIRSTHDR(&message)) memcpy(&fd, CMSG_DATA(&rights.header), sizeof fd);
  return fd;
}

static void become(char **identity) {
  size_t count = 0;
  while (identity[count]) count++;
  if (count < 2) return;
  gid_t *groups = checked(calloc(count, sizeof *groups));
  for (size_t i = 1; i < count; i++) groups[i - 1] = strtoul(identity[i], NULL, 10);
  if (setgroups(count - 1, groups) || setgid(groups[0]) || setuid(strtoul(identity[0], NULL, 10))) fail("become user", identity[0]);
}

// As a shell does it: a file without a #! line is a shell script.
static void run_as_script(char **arguments) {
  size_t count = 0;
  while (arguments[count]) count++;
  char **wrapped = checked(calloc(count + 4, sizeof *wrapped));
  memcpy(wrapped, (char *[]){"/bin/sh", "-c", "exec \"$0\" \"$@\""}, 3 * sizeof *wrapped);
  memcpy(wrapped + 3, arguments, count * sizeof *wrapped);
  execv(wrapped[0], wrapped);
}

// execvp also says EACCES when it merely passed a directory of PATH that is closed to this user.
static bool is_on_path(const char *name) {
  char *directories = checked(strdup(getenv("PATH") ? getenv("PATH") : "")), *path;
  for (char *directory; (directory = strsep(&directories, ":"));)
    if (asprintf(&path, "%s/%s", *directory ? directory : ".", name) > 0 && !access(path, F_OK)) return true;
  return false;
}

static _Noreturn void execute(const Command *command) {
  char **arguments = command->arguments;
  environ = command->environment;
  execvp(arguments[0], arguments);
  if (errno == ENOEXEC) run_as_script(arguments);
  if (errno == EACCES && !strchr(arguments[0], '/')) errno = is_on_path(arguments[0]) ? EACCES : ENOENT;
  if (errno == ENOENT && command->fallback[0]) {
    arguments = command->fallback;
    execvp(arguments[0], arguments);
  }
  int error = errno;
  report("not-run", arguments[0], error);
  fflush(out);
  _exit(error == ENOENT ? 127 : 126);
}

static _Noreturn void prepare_and_execute(const Sandbox *sandbox, const Command *command, int to_init) {
  if (command->own_session && (setsid() < 0 || ioctl(STDOUT_FILENO, TIOCSCTTY, 0))) fail("take", "the terminal");
  struct rlimit limit;
  if (command->open_files && !getrlimit(RLIMIT_NOFILE, &limit) && (rlim_t)command->open_files < limit.rlim_cur) {
    limit.rlim_cur = command->open_files;
    if (setrlimit(RLIMIT_NOFILE, &limit)) fail("set", "the limit on open files");
  }
  if (chdir(command->directory)) fail("enter", command->directory);

  int listener = install_filter(sandbox, command);
  if (listener >= 0) send_descriptor(to_init, listener);
  close(to_init);
  if (drop_capabilities(sandbox->own_network)) fail("drop", "capabilities");
  become(command->identity);
  sigset_t none;
  sigemptyset(&none);
  sigprocmask(SIG_SETMASK, &none, NULL);
  execute(command);
}

// Init keeps only its own descriptors, so that a pipe closes when the command closes it.
static void close_inherited(void) {
  DIR *dir = opendir("/proc/self/fd");
  if (!dir) fail("list", "/proc/self/fd");
  for (struct dirent *entry; (entry = readdir(dir));)
    if (!is_dot(entry->d_name) && fcntl(atoi(entry->d_name), F_GETFD) == 0) close(atoi(entry->d_name));
  closedir(dir);
}

pid_t start_command(const Sandbox *sandbox, const Command *command, int *listener) {
  int pair[2];
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair)) fail("create", "a socket pair");
  pid_t child = fork();
  if (child < 0) fail("fork", "the command");
  if (child == 0) prepare_and_execute(sandbox, command, pair[1]);
  close(pair[1]);
  close_inherited();
  *listener = receive_descriptor(pair[0]);
  close(pair[0]);
  return child;
}
