// The command's parent. It has a session of its own, so it outlives a SIGKILL to whatif's process
// group and clears up.
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "../common/execute.h"
#include "../common/wire.h"
#include "../overlay/identity.h"
#include "fence.h"

enum {
  LINGER_MS = 100,  // lets the `tee` of `cmd > >(tee log)` finish
  TERM_MS = 1000,
};

static struct {
  const Launch *launch;
  pid_t child, callers_group;
  int requests, listener, signals, status;
  bool ended, stopping, alone;
} keeper;

static _Noreturn void become_command(const Launch *launch, int to_keeper) {
  char ignored;
  // Until the keeper is out of the process group.
  if (read(to_keeper, &ignored, 1) != 1) _exit(125);
  if (launch->own_session && (setsid() < 0 || ioctl(STDOUT_FILENO, TIOCSCTTY, 0)))
    fail("take", "the terminal");
  if (chdir(launch->directory)) fail("enter", launch->directory);
  if (launch->fenced) {
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0)) fail("give up", "new privileges");
    raise_landlock(&launch->bounds);
    // Root in a container may lack the capability that it takes to drop the others.
    if (geteuid() == 0 && drop_capabilities(false) && errno != EPERM) fail("drop", "capabilities");
    int listener = install_guard(launch->guarded);
    if (launch->guarded && listener < 0) fail("install", "a seccomp filter");
    if (launch->guarded) send_descriptor(to_keeper, listener);
  }
  close(to_keeper);
  limit_open_files(launch->open_files);
  execute(launch->arguments, launch->fallback, launch->environment);
}

static void reap(void) {
  struct signalfd_siginfo info;
  while (read(keeper.signals, &info, sizeof info) == sizeof info)
    continue;
  int status;
  pid_t pid;
  while ((pid = waitpid(-1, &status, WNOHANG | WUNTRACED | __WALL)) > 0) {
    if (pid != keeper.child) continue;
    if (!WIFSTOPPED(status)) {
      keeper.status = status;
      keeper.ended = true;
    } else if (WSTOPSIG(status) != SIGSTOP && getpgid(pid) == keeper.callers_group) {
      // An editor suspends its whole job, and the fence keeps that signal from whatif.
      kill(-keeper.callers_group, WSTOPSIG(status));
    }
  }
  keeper.alone = pid < 0 && errno == ECHILD;
}

static void take_request(void) {
  unsigned char request;
  if (read(keeper.requests, &request, 1) != 1) {
    kill_descendants();
    _exit(125);
  }
  int signal = request & ~SENT_TO_GROUP;
  if (!request) keeper.stopping = true;
  if (!request || keeper.ended ||
      (request & SENT_TO_GROUP && getpgid(keeper.child) == keeper.callers_group))
    return;
  // In a session of its own, nobody else sends it to the command's whole group.
  kill(keeper.launch->own_session ? -keeper.child : keeper.child, signal);
}

static void serve(int timeout) {
  struct pollfd fds[] = {
      {keeper.signals, POLLIN, 0}, {keeper.requests, POLLIN, 0}, {keeper.listener, POLLIN, 0}};
  if (poll(fds, COUNT(fds), timeout) <= 0) return;
  if (fds[0].revents) reap();
  if (fds[1].revents) take_request();
  if (fds[2].revents & POLLIN)
    guard(&keeper.launch->bounds, keeper.listener);
  else if (fds[2].revents)
    keeper.listener = -1;
}

static void wait_until_alone(int limit) {
  long long deadline = now_ms() + limit;
  for (long long left; !keeper.alone && (left = deadline - now_ms()) > 0;)
    serve(left);
}

static void end_everything(void) {
  if (!keeper.stopping) wait_until_alone(LINGER_MS);
  if (keeper.alone) return;
  if (!keeper.stopping) report_descendants();
  signal_descendants(SIGTERM);
  signal_descendants(SIGCONT);
  wait_until_alone(TERM_MS);
  if (!keeper.ended) keeper.status = SIGKILL;
  kill_descendants();
}

void keep(const Launch *launch, int requests) {
  sigset_t child_ended;
  sigemptyset(&child_ended);
  sigaddset(&child_ended, SIGCHLD);
  keeper.launch = launch;
  keeper.requests = requests;
  keeper.callers_group = getpgrp();
  keeper.signals = signalfd(-1, &child_ended, SFD_NONBLOCK | SFD_CLOEXEC);
  int pair[2];
  if (keeper.signals < 0 || socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair))
    fail("create", "a socket pair");
  if (prctl(PR_SET_CHILD_SUBREAPER, 1)) fail("adopt", "orphans");
  keeper.child = fork();
  if (keeper.child < 0) fail("fork", "the command");
  if (keeper.child == 0) {
    close(pair[0]);
    become_command(launch, pair[1]);
  }
  close(pair[1]);
  close_inherited();
  if (setsid() < 0 || write(pair[0], "", 1) != 1) fail("leave", "whatif's session");
  keeper.listener = receive_descriptor(pair[0]);
  close(pair[0]);

  while (!keeper.ended && !keeper.stopping)
    serve(-1);
  end_everything();
  if (WIFSIGNALED(keeper.status))
    report("signal", "", WTERMSIG(keeper.status));
  else
    report("exit", "", WEXITSTATUS(keeper.status));
  fflush(out);
  _exit(0);
}
