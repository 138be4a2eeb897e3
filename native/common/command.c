// Turns this process into the user's command: see command.h.
#include "command.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include "base.h"
#include "report.h"

// A shell's exit statuses.
enum { EXIT_NOT_EXECUTABLE = 126, EXIT_NOT_FOUND = 127 };

Command parse_command(const Record *launch) {
  Command command = {
      .directory = text_field(launch, "directory"),
      .arguments = list_field(launch, "arguments"),
      .fallback = list_field(launch, "fallback"),
      .environment = list_field(launch, "environment"),
      .has_own_session = flag_field(launch, "ownSession"),
      .open_files = number_field(launch, "openFiles"),
      .ignored_signals =
          has_field(launch, "ignoredSignals") ? number_field(launch, "ignoredSignals") : 0,
      .umask = has_field(launch, "umask") ? number_field(launch, "umask") : -1,
  };
  if (!command.arguments[0]) refuse_message("missing field", "arguments");
  return command;
}

void enter_command(const Command *command) {
  if (command->has_own_session) {
    if (setsid() < 0) fail("start a session", "");
    if (ioctl(STDOUT_FILENO, TIOCSCTTY, 0)) fail("take the terminal", "");
  }
  if (chdir(command->directory)) fail_as(FAILURE_WORKING_DIRECTORY, "enter", command->directory);
}

// Node raises its soft limit, and the command must get the one that the user had.
static void limit_open_files(rlim_t count) {
  if (count == 0) return;
  struct rlimit limit;
  if (getrlimit(RLIMIT_NOFILE, &limit)) fail("read the limit on open files", "");
  if (count >= limit.rlim_cur) return;
  limit.rlim_cur = count;
  if (setrlimit(RLIMIT_NOFILE, &limit)) fail("set the limit on open files", "");
}

static void ignore_signals(long long mask) {
  for (int number = 1; number < 32; number++)
    if (mask >> number & 1 && signal(number, SIG_IGN) == SIG_ERR) fail("ignore a signal", "");
}

static void unblock_signals(void) {
  sigset_t none;
  sigemptyset(&none);
  if (sigprocmask(SIG_SETMASK, &none, NULL)) fail("unblock signals", "");
}

// As a shell does it: a file without a #! line is a shell script.
static void execute_as_script(char **arguments) {
  static char *const SHELL[] = {"/bin/sh", "-c", "exec \"$0\" \"$@\""};
  size_t count = list_length(arguments);
  char **words = checked(calloc(COUNT(SHELL) + count + 1, sizeof *words));
  memcpy(words, SHELL, sizeof SHELL);
  memcpy(words + COUNT(SHELL), arguments, count * sizeof *words);
  execv(words[0], words);
}

static bool is_on_path(const char *name) {
  const char *variable = getenv("PATH");
  char *rest = checked(strdup(variable ? variable : ""));
  while (rest) {
    const char *directory = strsep(&rest, ":");
    char *path;
    if (asprintf(&path, "%s/%s", *directory ? directory : ".", name) < 0) checked(NULL);
    if (!access(path, F_OK)) return true;
  }
  return false;
}

// Returns only if it fails, with the reason.
static int execute(char **arguments) {
  execvp(arguments[0], arguments);
  if (errno == ENOEXEC) execute_as_script(arguments);
  // execvp also says EACCES when it merely passed a directory of PATH that is closed to this user.
  if (errno == EACCES && !strchr(arguments[0], '/'))
    return is_on_path(arguments[0]) ? EACCES : ENOENT;
  return errno;
}

void execute_command(const Command *command) {
  limit_open_files(command->open_files);
  if (command->umask >= 0) umask(command->umask);
  ignore_signals(command->ignored_signals);
  unblock_signals();
  environ = command->environment;

  char **arguments = command->arguments;
  int error = execute(arguments);
  if (error == ENOENT && command->fallback[0]) {
    arguments = command->fallback;
    error = execute(arguments);
  }
  report_path_error("not-run", arguments[0], error);
  flush_output();
  _exit(error == ENOENT ? EXIT_NOT_FOUND : EXIT_NOT_EXECUTABLE);
}
