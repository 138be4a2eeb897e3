// `whatif-helper fence FD`: says what fence this kernel allows, and runs a command behind it.
// This process stays in whatif's process group, to tell the signals that went to all of it from
// those for whatif alone.
#include "fence.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "../common/execute.h"
#include "../common/wire.h"
#include "../modes.h"

// whatif's copy of a signal to the whole group arrives within this time.
enum { SAME_SIGNAL_MS = 250 };

// 0 if a child can get a listener and we can read its memory. A process has one listener at most,
// and some container runtimes use it.
static int try_guard(void) {
  int pair[2], error = ECHILD;
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair)) return errno;
  pid_t child = fork();
  if (child == 0) {
    close(pair[0]);
    error = prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) || install_guard(true) < 0 ? errno : 0;
    _exit(write(pair[1], &error, sizeof error) < 0 || read(pair[1], &error, 1) < 0);
  }
  close(pair[1]);
  Notification call = {.pid = child};
  if (read(pair[0], &error, sizeof error) > 0 && !error &&
      !read_memory(&call, (size_t)&child, &call.id, sizeof child))
    error = errno;
  close(pair[0]);
  if (child > 0) waitpid(child, NULL, 0);
  return error;
}

// `echo > /dev/stdout` opens the file anew, so what the command was given for writing is within its
// bounds.
static char **with_inherited(char **paths, int control) {
  size_t count = 0;
  while (paths[count])
    count++;
  paths = checked(realloc(paths, (count + control + 1) * sizeof *paths));
  for (int fd = 0; fd < control; fd++) {
    char link[32];
    int flags = fcntl(fd, F_GETFL);
    snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    if (flags < 0 || !(flags & O_ACCMODE)) continue;
    // A file that has been unlinked has no other name.
    char *name = realpath(link, NULL);
    paths[count++] = name ? name : checked(strdup(link));
  }
  paths[count] = NULL;
  return paths;
}

static Launch take_launch(Fields *fields, int control) {
  Launch launch;
  launch.directory = take(fields);
  launch.arguments = take_list(fields);
  launch.fallback = take_list(fields);
  launch.environment = take_list(fields);
  launch.own_session = take_number(fields);
  launch.open_files = take_number(fields);
  launch.fenced = take_number(fields);
  launch.guarded = take_number(fields);
  launch.bounds.writable = take_list(fields);
  launch.bounds.devices = with_inherited(take_list(fields), control);
  launch.bounds.closed = take_list(fields);
  return launch;
}

// Until whatif or the keeper is gone.
static void relay(int control, int keeper, int signals) {
  long long seen[SENT_TO_GROUP] = {0};
  struct pollfd fds[] = {{control, POLLIN, 0}, {keeper, POLLIN, 0}, {signals, POLLIN, 0}};
  while (poll(fds, COUNT(fds), -1) >= 0 || errno == EINTR) {
    struct signalfd_siginfo info;
    while (read(signals, &info, sizeof info) == sizeof info)
      seen[info.ssi_signo % SENT_TO_GROUP] = now_ms();
    unsigned char request;
    if (fds[1].revents) return;
    if (!fds[0].revents) continue;
    if (read(control, &request, 1) != 1) return;
    if (request && now_ms() - seen[request % SENT_TO_GROUP] < SAME_SIGNAL_MS)
      request |= SENT_TO_GROUP;
    if (write(keeper, &request, 1) != 1) return;
  }
}

int run_fence(char **arguments) {
  int control = atoi(arguments[0]), pair[2];
  open_output(control);
  if (fcntl(control, F_SETFD, FD_CLOEXEC) || fcntl(control, F_SETFL, 0))
    fail("set up", "the control socket");
  sigset_t all;
  sigfillset(&all);
  sigprocmask(SIG_SETMASK, &all, NULL);
  if (access("/proc/self/stat", R_OK)) fail("read", "/proc");
  report("guard", "", try_guard());
  report("landlock", "", landlock_version());
  fflush(out);

  Fields fields;
  if (!read_message(control, &fields)) return 0;
  Launch launch = take_launch(&fields, control);
  int terminal = open("/dev/tty", O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
  bool was_foreground = terminal >= 0 && tcgetpgrp(terminal) == getpgrp();
  int signals = signalfd(-1, &all, SFD_NONBLOCK | SFD_CLOEXEC);
  if (signals < 0 || socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair))
    fail("create", "a socket pair");
  // Should the keeper be killed, the command's processes come to us.
  if (prctl(PR_SET_CHILD_SUBREAPER, 1)) fail("adopt", "orphans");
  pid_t keeper = fork();
  if (keeper < 0) fail("fork", "the keeper");
  if (keeper == 0) {
    close(pair[0]);
    keep(&launch, pair[1]);
  }
  close(pair[1]);
  close_inherited();
  relay(control, pair[0], signals);
  close(pair[0]);
  waitpid(keeper, NULL, 0);
  kill_descendants();

  // A job-control shell that was killed has not given the terminal back.
  pid_t holder = was_foreground ? tcgetpgrp(terminal) : -1;
  if (holder > 0 && kill(-holder, 0) && errno == ESRCH) tcsetpgrp(terminal, getpgrp());
  hang_up(control);
  return 0;
}
