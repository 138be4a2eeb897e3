// Repeats a refused read in a user namespace: see as_owner.h.
#include "as_owner.h"

#include <sys/wait.h>

#include "../common/base.h"
#include "../common/identity.h"
#include "../common/json.h"

// The child's exit status is the action's errno, or this.
enum { EXIT_NO_NAMESPACE = 255 };

// Set in the child, and once it has turned out that this machine allows no user namespace.
static bool is_retry_useless;

bool can_retry_as_owner(void) {
  return !is_retry_useless && geteuid() != 0;
}

static _Noreturn void act_in_namespace(int (*action)(void *), void *argument) {
  is_retry_useless = true;
  if (unshare_as_self(0)) _exit(EXIT_NO_NAMESPACE);
  int error = action(argument) ? errno : 0;
  flush_output();
  _exit(error);
}

int retry_as_owner(int (*action)(void *), void *argument) {
  if (!action(argument)) return 0;
  if (errno != EACCES || !can_retry_as_owner()) return -1;

  flush_output();
  pid_t child = fork();
  if (child < 0) return -1;
  if (child == 0) act_in_namespace(action, argument);
  int status;
  if (waitpid(child, &status, 0) < 0) return -1;
  if (!WIFEXITED(status) || WEXITSTATUS(status) == EXIT_NO_NAMESPACE) {
    is_retry_useless = true;
    return action(argument);
  }
  int error = WEXITSTATUS(status);
  return error ? fail_with(error) : 0;
}
