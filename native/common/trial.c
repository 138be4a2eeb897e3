// Tries a seccomp listener on a child: see trial.h.
#include "trial.h"

#include <sys/prctl.h>
#include <sys/wait.h>

#include "base.h"
#include "caller.h"
#include "report.h"
#include "sockets.h"

// Tells the parent the errno of getting a listener, and stays until the parent has looked at us.
static _Noreturn void try_listener(int socket) {
  int error = 0;
  bpf_begin();
  bpf_return(ALLOW);
  if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0))
    error = errno;
  else if (bpf_install_with_listener().fd < 0)
    error = errno;
  if (write(socket, &error, sizeof error) < 0) _exit(EXIT_FAILED);
  char ignored;
  _exit(read(socket, &ignored, 1) < 0);
}

// The child is a fork of ours, so each of our addresses is valid there.
static int try_reading_memory(pid_t child) {
  Notification call = {.pid = child};
  pid_t copy;
  return read_memory(&call, (size_t)&child, &copy, sizeof copy) ? 0 : errno;
}

int try_supervision(void) {
  int pair[2];
  create_socket_pair(pair);
  pid_t child = fork();
  if (child < 0) fail("fork a process to try seccomp", "");
  if (child == 0) {
    close(pair[0]);
    try_listener(pair[1]);
  }
  close(pair[1]);
  int error;
  if (read(pair[0], &error, sizeof error) != sizeof error) error = ECHILD;
  if (!error) error = try_reading_memory(child);
  close(pair[0]);
  waitpid(child, NULL, 0);
  return error;
}
