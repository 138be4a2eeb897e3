// The mode `sandbox`: makes the namespaces, starts init in them, and waits outside for its end.
#include "sandbox.h"

#include <net/if.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include "../common/base.h"
#include "../common/identity.h"
#include "../common/report.h"
#include "../common/signals.h"
#include "../common/sockets.h"
#include "../common/terminal.h"
#include "../common/wire.h"
#include "../lookup/broker.h"
#include "../modes.h"
#include "owners.h"

static void bring_up_loopback(void) {
  int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  if (fd < 0) fail("create a socket to set up the network", "");
  struct ifreq request = {.ifr_name = "lo"};
  request.ifr_flags = IFF_UP | IFF_LOOPBACK | IFF_RUNNING;
  if (ioctl(fd, SIOCSIFFLAGS, &request)) fail("bring up the loopback interface", "");
  close(fd);
}

static void enter_namespaces(const Sandbox *sandbox) {
  int flags = CLONE_NEWNS | CLONE_NEWPID | CLONE_NEWIPC | CLONE_NEWUTS;
  if (sandbox->has_own_network) flags |= CLONE_NEWNET;
  if (sandbox->has_user_namespace) {
    const char *failed_action = unshare_as_self(flags);
    if (failed_action) fail_as(FAILURE_NAMESPACES, failed_action, "");
  } else if (unshare(flags)) {
    fail_as(FAILURE_NAMESPACES, "create namespaces", "");
  }
  // Otherwise our mounts would propagate to the host: see mount_namespaces(7).
  if (mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL))
    fail_as(FAILURE_NAMESPACES, "make mounts private", "");
  if (sandbox->has_own_network) bring_up_loopback();
}

// The new root is put together on this tmpfs, which may hold layers too. whatif reaches it as our
// working directory, through /proc.
static void mount_stage(const char *run_directory) {
  if (chdir(run_directory)) fail("enter", run_directory);
  if (mkdir("stage", 0700)) fail("create the stage in", run_directory);
  if (mount("whatif", "stage", "tmpfs", MS_NODEV, "mode=700,nr_inodes=0"))
    fail_as(FAILURE_MOUNT, "mount a tmpfs in", run_directory);
  if (chdir("stage")) fail("enter the stage in", run_directory);
  report("staged");
  flush_output();
}

// A job-control shell inside cannot give the terminal back, since our process group has no number
// there. Init asks us to, with a byte that we echo when it is done. Returns when init has ended.
static void serve_terminal_requests(int socket, Terminal terminal) {
  char byte;
  while (read(socket, &byte, 1) == 1) {
    take_terminal(terminal);
    if (write(socket, &byte, 1) != 1) return;
  }
}

int fork_and_wait(Sandbox *sandbox, Terminal terminal, void (*supervisor)(Sandbox *)) {
  int pair[2];
  create_socket_pair(pair);
  pid_t init = fork();
  if (init < 0) fail("fork into the sandbox", "");
  if (init == 0) {
    close(pair[0]);
    close_quietly(terminal.fd);
    sandbox->outside = pair[1];
    supervisor(sandbox);
  }
  close(pair[1]);
  leave_owner_lookup();
  // The command's descriptors must close when it closes them. The control socket stays, for whatif
  // to see us go.
  for (int fd = 0; fd < sandbox->control; fd++)
    if (fd != terminal.fd && fd != pair[0]) close(fd);

  serve_terminal_requests(pair[0], terminal);
  waitpid(init, NULL, 0);
  reclaim_terminal(terminal);
  await_owner_lookup();
  hang_up(sandbox->control);
  return 0;
}

int run_sandbox(int control) {
  static const char *const KEYS[] = {"directory", "userNamespace", "ownNetwork", NULL};
  open_control(control);
  // We share the caller's process group, and signals sent to it are meant for the command.
  block_all_signals();
  start_broker(control);
  Terminal terminal = open_terminal();
  Record start;
  if (!read_request(control, "start", KEYS, &start)) return EXIT_FAILED;
  Sandbox sandbox = {
      .control = control,
      .has_user_namespace = flag_field(&start, "userNamespace"),
      .has_own_network = flag_field(&start, "ownNetwork"),
  };

  if (sandbox.has_user_namespace) start_owner_lookup();
  enter_namespaces(&sandbox);
  // Only here, since a change of credentials clears it.
  die_with_parent();
  mount_stage(text_field(&start, "directory"));
  return fork_and_wait(&sandbox, terminal, run_init);
}
