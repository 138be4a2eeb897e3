// Turns a child of init into the user's command.
#include <grp.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "../common/execute.h"
#include "identity.h"
#include "sandbox.h"

static void become(char **identity) {
  size_t count = 0;
  while (identity[count])
    count++;
  if (count < 2) return;
  gid_t *groups = checked(calloc(count, sizeof *groups));
  for (size_t i = 1; i < count; i++)
    groups[i - 1] = strtoul(identity[i], NULL, 10);
  if (setgroups(count - 1, groups) || setgid(groups[0]) || setuid(strtoul(identity[0], NULL, 10)))
    fail("become user", identity[0]);
}

static _Noreturn void prepare_and_execute(const Sandbox *sandbox, const Command *command,
                                          int to_init) {
  if (command->own_session && (setsid() < 0 || ioctl(STDOUT_FILENO, TIOCSCTTY, 0)))
    fail("take", "the terminal");
  limit_open_files(command->open_files);
  if (chdir(command->directory)) fail("enter", command->directory);

  int listener = install_filter(sandbox, command);
  if (listener >= 0) send_descriptor(to_init, listener);
  close(to_init);
  if (drop_capabilities(sandbox->own_network)) fail("drop", "capabilities");
  become(command->identity);
  execute(command->arguments, command->fallback, command->environment);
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
