// The mode `probe`: finds out which FUSE and network mounts answer, without hanging on those that
// do not. It also makes the automounter mount each path. Prints an errno for each, or 0.
#include <signal.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <sys/wait.h>

#include "../common/base.h"
#include "../common/errors.h"
#include "../common/report.h"
#include "../common/wire.h"
#include "../modes.h"

enum { POLL_INTERVAL_US = 500 };

static int try_filesystem(const char *path) {
  // statfs always asks the server and triggers an automount, while stat may do neither.
  struct statfs fs;
  if (statfs(path, &fs) && !is_unsupported(errno)) return errno;
  struct stat st;
  if (stat(path, &st)) return errno;
  return 0;
}

static pid_t start_probe(const char *path) {
  pid_t child = fork();
  if (child < 0) fail("fork a process to try", path);
  if (child > 0) return child;
  // A child that never returns must not hold whatif's pipes open.
  for (int fd = 0; fd <= STDERR_FILENO; fd++)
    close(fd);
  _exit(try_filesystem(path));
}

static int await_probe(pid_t child, long long deadline) {
  while (true) {
    int status;
    pid_t ended = waitpid(child, &status, WNOHANG);
    if (ended < 0) fail("wait for a process that tries a mount", "");
    if (ended > 0) return WIFEXITED(status) ? WEXITSTATUS(status) : ETIMEDOUT;
    if (now_ms() >= deadline) break;
    usleep(POLL_INTERVAL_US);
  }
  kill(child, SIGKILL);
  return ETIMEDOUT;
}

int probe_mounts(void) {
  static const char *const KEYS[] = {"timeoutMs", "paths", NULL};
  open_output(STDOUT_FILENO);
  Record request;
  if (!read_request(STDIN_FILENO, "probe", KEYS, &request)) return EXIT_FAILED;
  long long timeout_ms = number_field(&request, "timeoutMs");
  char **paths = list_field(&request, "paths");
  size_t count = list_length(paths);

  pid_t *children = checked(calloc(count + 1, sizeof *children));
  for (size_t i = 0; i < count; i++)
    children[i] = start_probe(paths[i]);
  long long deadline = now_ms() + timeout_ms;
  for (size_t i = 0; i < count; i++)
    print_number(await_probe(children[i], deadline));
  return flush_output() ? 0 : EXIT_FAILED;
}
