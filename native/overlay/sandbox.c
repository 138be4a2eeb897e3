// `whatif-helper sandbox FD root|user net|nonet DIRECTORY`: makes the namespaces, and waits outside
// them for init.
#include "sandbox.h"

#include <errno.h>
#include <fcntl.h>
#include <net/if.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "../modes.h"
#include "identity.h"

static void raise_loopback(void) {
  struct ifreq request = {.ifr_name = "lo"};
  request.ifr_flags = IFF_UP | IFF_LOOPBACK | IFF_RUNNING;
  int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  if (fd < 0 || ioctl(fd, SIOCSIFFLAGS, &request)) fail("bring up", "the loopback interface");
  close(fd);
}

static void enter_namespaces(const Sandbox *sandbox) {
  int flags = CLONE_NEWNS | CLONE_NEWPID | CLONE_NEWIPC | CLONE_NEWUTS |
              (sandbox->own_network ? CLONE_NEWNET : 0);
  const char *step = sandbox->user_namespace ? unshare_as_self(flags)
                     : unshare(flags)        ? "create namespaces"
                                             : NULL;
  if (step) fail(step, "");
  if (mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL)) fail("make mounts private", "");
  if (sandbox->own_network) raise_loopback();
}

// The new root is put together on this tmpfs, which may hold layers too. whatif reaches it as our
// working directory.
static void mount_stage(const char *directory) {
  if (chdir(directory) || mkdir("stage", 0700)) fail("prepare", directory);
  if (mount("whatif", "stage", "tmpfs", MS_NODEV, "mode=700,nr_inodes=0") || chdir("stage"))
    fail("mount a tmpfs on", "stage");
  report("staged", "", 0);
  fflush(out);
}

// A job-control shell inside cannot give the terminal back, since our process group has no number
// there.
static void wait_for_init(pid_t init, int requests, int terminal) {
  char asked;
  bool was_foreground = terminal >= 0 && tcgetpgrp(terminal) == getpgrp();
  while (read(requests, &asked, 1) == 1) {
    tcsetpgrp(terminal, getpgrp());
    if (write(requests, &asked, 1) != 1) break;
  }
  waitpid(init, NULL, 0);
  pid_t holder = terminal < 0 ? -1 : tcgetpgrp(terminal);
  if (was_foreground && holder > 0 && kill(-holder, 0) && errno == ESRCH)
    tcsetpgrp(terminal, getpgrp());
}

int run_sandbox(char **arguments) {
  Sandbox sandbox = {atoi(arguments[0]), -1, !strcmp(arguments[1], "user"),
                     !strcmp(arguments[2], "nonet")};
  open_output(sandbox.control);
  if (fcntl(sandbox.control, F_SETFD, FD_CLOEXEC) || fcntl(sandbox.control, F_SETFL, 0))
    fail("set up", "the control socket");
  // We share the caller's process group, and signals sent to it are meant for the command.
  sigset_t all;
  sigfillset(&all);
  sigprocmask(SIG_SETMASK, &all, NULL);
  int terminal = open("/dev/tty", O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);

  enter_namespaces(&sandbox);
  if (prctl(PR_SET_PDEATHSIG, SIGKILL)) fail("follow", "whatif");
  mount_stage(arguments[3]);

  int pair[2];
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair)) fail("create", "a socket pair");
  pid_t init = fork();
  if (init < 0) fail("fork", "init");
  if (init == 0) {
    close(pair[0]);
    close_quietly(terminal);
    sandbox.outside = pair[1];
    run_init(&sandbox);
  }
  close(pair[1]);
  // The command's descriptors must close when it closes them. The control socket stays, for whatif
  // to see us go.
  for (int fd = 0; fd < sandbox.control; fd++)
    if (fd != terminal && fd != pair[0]) close(fd);
  wait_for_init(init, pair[0], terminal);
  hang_up(sandbox.control);
  return 0;
}
