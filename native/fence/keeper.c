// The keeper is the fenced command's parent. It has a session of its own, so it outlives a SIGKILL
// to whatif's process group, and can end the command's processes even then.
#include <sys/prctl.h>

#include "../common/base.h"
#include "../common/identity.h"
#include "../common/report.h"
#include "../common/signals.h"
#include "../common/sockets.h"
#include "../common/supervisor.h"
#include "fence.h"

static void enter_fence(const Launch *launch, int to_keeper) {
  if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0)) fail("give up new privileges", "");
  if (launch->landlock_version > 0) enforce_landlock(launch);
  // EPERM: root in a container may lack the capability that it takes to drop the others.
  if (geteuid() == 0 && drop_capabilities(false) && errno != EPERM) fail("drop capabilities", "");
  if (!launch->is_guarded) {
    // Where seccomp is forbidden altogether, Landlock stands alone, and whatif has said so.
    install_unguarded_filter(launch);
    return;
  }
  Listener listener = install_guarded_filter(launch);
  if (listener.fd < 0) fail_as(FAILURE_SECCOMP, "install a seccomp filter", "");
  send_listener(to_keeper, listener);
}

static _Noreturn void become_command(const Launch *launch, int to_keeper) {
  // Wait until the keeper has left the process group.
  char go;
  if (read(to_keeper, &go, 1) != 1) _exit(EXIT_FAILED);
  enter_command(&launch->command);
  if (launch->landlock_version > 0 || launch->is_guarded) enter_fence(launch, to_keeper);
  close(to_keeper);
  execute_command(&launch->command);
}

static int tick(void) {
  settle_scratch_of_the_dead();
  return look_for_obstacles();
}

void run_keeper(Launch launch, int requests) {
  pid_t callers_group = getpgrp();
  int signals = watch_child_signal();
  int pair[2];
  create_socket_pair(pair);
  if (prctl(PR_SET_CHILD_SUBREAPER, 1)) fail("adopt the command's orphans", "");
  pid_t child = fork();
  if (child < 0) fail("fork the command", "");
  if (child == 0) {
    close(pair[0]);
    become_command(&launch, pair[1]);
  }
  close(pair[1]);
  close_inherited_descriptors();
  if (setsid() < 0) fail("leave whatif's session", "");
  if (chdir(launch.run_directory)) fail("enter", launch.run_directory);
  launch.is_short_of_room = watch_room(".");
  if (write(pair[0], "", 1) != 1) fail("let the command start", "");
  Listener listener = receive_listener(pair[0]);
  close(pair[0]);

  supervise(&(Supervision){
      .requests = {.fd = requests,
                   .signals = signals,
                   .command = child,
                   .command_has_own_session = launch.command.has_own_session,
                   .callers_group = callers_group,
                   .on_abandoned = remove_scratch},
      .forwards_suspension = true,
      .listener = listener,
      .handlers =
          {.on_call = guard_call, .on_tick = tick, .on_end = hand_over_scratch, .context = &launch},
  });
}
