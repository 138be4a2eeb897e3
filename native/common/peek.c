#include "peek.h"

#include <errno.h>
#include <sys/wait.h>
#include <unistd.h>

#include "../overlay/identity.h"
#include "wire.h"

enum { NO_NAMESPACE = 255 };
static bool spent;

bool can_peek(void) {
  return !spent && geteuid() != 0;
}

int with_peek(int (*action)(void *), void *argument) {
  if (!action(argument)) return 0;
  if (errno != EACCES || !can_peek()) return -1;

  fflush(out);
  pid_t child = fork();
  if (child == 0) {
    spent = true;
    if (unshare_as_self(0)) _exit(NO_NAMESPACE);
    int error = action(argument) ? errno : 0;
    fflush(out);
    _exit(error);
  }
  int status;
  if (child < 0 || waitpid(child, &status, 0) < 0) return -1;
  if (!WIFEXITED(status) || WEXITSTATUS(status) == NO_NAMESPACE) {
    spent = true;
    return action(argument);
  }
  errno = WEXITSTATUS(status);
  return errno ? -1 : 0;
}
