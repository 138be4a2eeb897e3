// Process 1 of the sandbox: starts the command, passes signals on, and ends whatever the command
// leaves running.
#include <dirent.h>
#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include "sandbox.h"

enum {
  SAME_SIGNAL_MS = 250,  // whatif's copy of a signal to the whole group arrives within this time
  LINGER_MS = 100,       // lets the `tee` of `cmd > >(tee log)` finish
  TERM_MS = 1000,
};

static struct {
  const Sandbox *sandbox;
  Command command;
  pid_t child;
  int listener, signals, status;
  bool ended, stopping, alone;
  long long seen[NSIG];
} init;

// Calls `action` for each live process but this one.
static void each_process(void (*action)(pid_t pid, const char *name, pid_t group, int argument),
                         int argument) {
  DIR *proc = opendir("/proc");
  for (struct dirent *entry; proc && (entry = readdir(proc));) {
    char path[32], line[256], state, *open, *close;
    pid_t pid = atoi(entry->d_name), group;
    snprintf(path, sizeof path, "/proc/%d/stat", pid);
    FILE *file = pid > 1 ? fopen(path, "re") : NULL;
    if (!file) continue;
    line[fread(line, 1, sizeof line - 1, file)] = 0;
    fclose(file);
    if (!(open = strchr(line, '(')) || !(close = strrchr(line, ')'))) continue;
    *close = 0;
    if (sscanf(close + 1, " %c %*d %d", &state, &group) == 2 && state != 'Z')
      action(pid, open + 1, group, argument);
  }
  if (proc) closedir(proc);
}

static void signal_if_in_callers_group(pid_t pid, const char *name, pid_t group, int signal) {
  (void)name;
  if (group == 0) kill(pid, signal);
}

// What `kill 0` means in here. The real group also holds whatif and whoever called it.
void signal_callers_group(int signal) {
  each_process(signal_if_in_callers_group, signal);
}

static void report_leftover(pid_t pid, const char *name, pid_t group, int unused) {
  (void)group, (void)unused;
  report("leftover", name, pid);
}

static void reap(void) {
  int status;
  pid_t pid;
  while ((pid = waitpid(-1, &status, WNOHANG | __WALL)) > 0)
    if (pid == init.child) {
      init.status = status;
      init.ended = true;
    }
  init.alone = pid < 0 && errno == ECHILD;
}

static void take_signals(void) {
  struct signalfd_siginfo info;
  while (read(init.signals, &info, sizeof info) == sizeof info)
    if (info.ssi_signo < NSIG) init.seen[info.ssi_signo] = now_ms();
  reap();
}

// whatif sends a signal's number to have it passed on, or 0 to end everything.
static void take_request(void) {
  unsigned char signal;
  if (read(init.sandbox->control, &signal, 1) != 1) _exit(125);
  if (signal == 0) init.stopping = true;
  if (signal == 0 || signal >= NSIG || init.ended) return;
  // If we got it too, it went to the whole group (Ctrl-C), and the command must not get it twice.
  bool delivered = init.seen[signal] && now_ms() - init.seen[signal] < SAME_SIGNAL_MS &&
                   getpgid(init.child) == 0;
  // In a session of its own, the command's group hears of it only from us.
  if (!delivered) kill(init.command.own_session ? -init.child : init.child, signal);
}

static void serve(int timeout) {
  struct pollfd fds[] = {
      {init.signals, POLLIN, 0}, {init.sandbox->control, POLLIN, 0}, {init.listener, POLLIN, 0}};
  if (poll(fds, COUNT(fds), timeout) <= 0) return;
  if (fds[0].revents || fds[1].revents) take_signals();
  if (fds[1].revents) take_request();
  if (fds[2].revents & POLLIN)
    supervise(init.sandbox, &init.command, init.listener);
  else if (fds[2].revents)
    init.listener = -1;
}

static void wait_until_alone(int limit) {
  long long deadline = now_ms() + limit;
  for (long long left; !init.alone && (left = deadline - now_ms()) > 0;)
    serve(left);
}

static void end_everything(void) {
  if (!init.stopping) wait_until_alone(LINGER_MS);
  if (init.alone) return;
  if (!init.stopping) each_process(report_leftover, 0);
  kill(-1, SIGTERM);
  kill(-1, SIGCONT);
  wait_until_alone(TERM_MS);
  while (!init.alone) {
    kill(-1, SIGKILL);
    wait_until_alone(LINGER_MS);
  }
}

static Command take_command(Fields *fields) {
  Command command;
  command.directory = take(fields);
  command.arguments = take_list(fields);
  command.fallback = take_list(fields);
  command.environment = take_list(fields);
  command.identity = take_list(fields);
  command.trace = take_number(fields);
  command.own_session = take_number(fields);
  command.watch_rmdir = take_number(fields);
  command.open_files = take_number(fields);
  return command;
}

void run_init(const Sandbox *sandbox) {
  if (prctl(PR_SET_PDEATHSIG, SIGKILL)) fail("follow", "whatif");
  // These are the same for every plan, so they are made while whatif works on that.
  prepare_system(sandbox);
  Fields plan, command;
  if (!read_message(sandbox->control, &plan)) _exit(125);
  build_root(&plan);
  report("ready", "", 0);
  fflush(out);
  if (!read_message(sandbox->control, &command)) _exit(125);

  sigset_t all;
  sigfillset(&all);
  init.sandbox = sandbox;
  init.command = take_command(&command);
  init.signals = signalfd(-1, &all, SFD_NONBLOCK | SFD_CLOEXEC);
  if (init.signals < 0) fail("create", "a signalfd");
  init.child = start_command(sandbox, &init.command, &init.listener);
  // Closes /proc/1/root, /proc/1/fd and /proc/1/mem to the command, as holding more capabilities
  // already does.
  if (prctl(PR_SET_DUMPABLE, 0)) fail("protect", "init");

  while (!init.ended && !init.stopping)
    serve(-1);
  end_everything();
  if (WIFSIGNALED(init.status))
    report("signal", "", WTERMSIG(init.status));
  else
    report("exit", "", WEXITSTATUS(init.status));
  fflush(out);
  _exit(0);
}
