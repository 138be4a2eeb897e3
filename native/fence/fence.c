// The mode `fence`: says what fence this kernel allows, and runs a command behind it. This process
// stays in whatif's process group, to tell the signals that went to all of it from those for whatif
// alone.
#include "fence.h"

#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "../common/base.h"
#include "../common/processes.h"
#include "../common/report.h"
#include "../common/requests.h"
#include "../common/signals.h"
#include "../common/sockets.h"
#include "../common/terminal.h"
#include "../common/trial.h"
#include "../lookup/broker.h"
#include "../modes.h"

// `echo > /dev/stdout` opens the file anew, so what the command was given for writing is within its
// bounds. Its descriptors are those below `control`.
static char **with_inherited_files(char **paths, int control) {
  size_t count = list_length(paths);
  paths = checked(realloc(paths, (count + control + 1) * sizeof *paths));
  for (int fd = 0; fd < control; fd++) {
    int flags = fcntl(fd, F_GETFL);
    if (flags < 0 || (flags & O_ACCMODE) == O_RDONLY) continue;
    char link[32];
    snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    char *path = realpath(link, NULL);
    // A file that has been unlinked has no other name than the link.
    paths[count++] = path ? path : checked(strdup(link));
  }
  paths[count] = NULL;
  return paths;
}

static bool read_launch(int control, int version, Launch *launch) {
  static const char *const KEYS[] = {COMMAND_FIELDS, "guarded",  "writable",   "devices",
                                     "scratch",      "readable", "unreadable", "originals",
                                     "walkers",      "tree",     "run",        "trace",
                                     "noNetwork",    "closed",   NULL};
  Record request;
  if (!read_request(control, "launch", KEYS, &request)) return false;
  *launch = (Launch){
      .command = parse_command(&request),
      .landlock_version = version,
      .is_guarded = flag_field(&request, "guarded"),
      .is_traced = flag_field(&request, "trace"),
      .has_no_network = flag_field(&request, "noNetwork"),
      .run_directory = text_field(&request, "run"),
      .bounds.writable = list_field(&request, "writable"),
      .bounds.devices = with_inherited_files(list_field(&request, "devices"), control),
      .bounds.scratch = list_field(&request, "scratch"),
      .bounds.unreadable = list_field(&request, "unreadable"),
      .bounds.originals = list_field(&request, "originals"),
      .bounds.walkers = list_field(&request, "walkers"),
      .bounds.tree = text_field(&request, "tree"),
      .bounds.readable = list_field(&request, "readable"),
  };
  remember_closed(list_field(&request, "closed"), launch->bounds.tree);
  return true;
}

// Passes whatif's requests to the keeper, until either is gone.
static void relay_requests(int control, int keeper, int signals) {
  enum { CONTROL, KEEPER, SIGNALS };
  struct pollfd fds[] = {
      [CONTROL] = {control, POLLIN, 0},
      [KEEPER] = {keeper, POLLIN, 0},
      [SIGNALS] = {signals, POLLIN, 0},
  };
  while (poll(fds, COUNT(fds), -1) >= 0 || errno == EINTR) {
    receive_signals(signals);
    if (fds[KEEPER].revents) return;
    if (!fds[CONTROL].revents) continue;
    unsigned char request;
    if (read(control, &request, 1) != 1) return;
    if (was_just_received(request)) request |= SENT_TO_GROUP;
    if (write(keeper, &request, 1) != 1) return;
    if (request == REQUEST_REPLY && !pass_message_on(control, keeper)) return;
  }
}

static void run_behind_fence(const Launch *launch, int control) {
  int signals = watch_all_signals();
  int pair[2];
  create_socket_pair(pair);
  // Should the keeper be killed, the command's processes come to us.
  if (prctl(PR_SET_CHILD_SUBREAPER, 1)) fail("adopt the keeper's orphans", "");
  pid_t keeper = fork();
  if (keeper < 0) fail("fork the keeper", "");
  if (keeper == 0) {
    close(pair[0]);
    run_keeper(*launch, pair[1]);
  }
  close(pair[1]);
  close_inherited_descriptors();
  relay_requests(control, pair[0], signals);
  close(pair[0]);
  waitpid(keeper, NULL, 0);
  kill_descendants();
}

int run_fence(int control) {
  open_control(control);
  block_all_signals();
  // The guard and the keeper find everything there.
  if (access("/proc/self/stat", R_OK)) fail("read", "/proc");
  start_broker(control);
  int guard_error = try_supervision();
  int version = landlock_version();
  begin_event("abilities");
  add_number("landlock", version);
  add_number("guardErrno", guard_error);
  end_event();
  flush_output();

  Launch launch;
  if (!read_launch(control, version, &launch)) return 0;
  Terminal terminal = open_terminal();
  run_behind_fence(&launch, control);
  reclaim_terminal(terminal);
  hang_up(control);
  return 0;
}
