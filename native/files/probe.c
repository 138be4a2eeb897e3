// `whatif-helper probe`: finds out which FUSE and network mounts answer, without hanging on those
// that do not.
#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <sys/wait.h>
#include <unistd.h>

#include "../common/wire.h"
#include "../modes.h"

static pid_t start_probe(const char *path) {
  pid_t child = fork();
  if (child < 0) fail("fork", "a probe");
  if (child > 0) return child;
  // A child that never returns must not hold whatif's pipes open.
  for (int fd = 0; fd <= STDERR_FILENO; fd++)
    close(fd);
  struct stat st;
  struct statfs fs;
  // stat may be answered from a cache; statfs always asks the server.
  _exit(stat(path, &st) || (statfs(path, &fs) && errno != ENOSYS) ? errno : 0);
}

// The first argument is the time limit in milliseconds; the paths come as a message. Prints an
// errno for each.
int probe_mounts(char **arguments) {
  open_output(STDOUT_FILENO);
  Fields fields;
  if (!arguments[0] || !read_message(STDIN_FILENO, &fields)) return 2;
  char **paths = take_list(&fields);
  size_t count = 0;
  while (paths[count])
    count++;
  pid_t *children = checked(calloc(count + 1, sizeof *children));
  for (size_t i = 0; i < count; i++)
    children[i] = start_probe(paths[i]);

  long long deadline = now_ms() + atoi(arguments[0]);
  for (size_t i = 0; i < count; i++) {
    int status = 0;
    pid_t ended;
    while (!(ended = waitpid(children[i], &status, WNOHANG)) && now_ms() < deadline)
      usleep(500);
    if (!ended) kill(children[i], SIGKILL);
    fprintf(out, "%d\n", ended > 0 && WIFEXITED(status) ? WEXITSTATUS(status) : ETIMEDOUT);
  }
  return fflush(out) != 0;
}
