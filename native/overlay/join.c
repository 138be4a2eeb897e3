// The mode `join`: enters the namespaces of a sandbox that is running, and starts one more command
// there. Like the mode `sandbox` it has three processes. The second is no init, but does for this
// command what init does for the sandbox's own.
#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/stat.h>

#include "../common/base.h"
#include "../common/report.h"
#include "../common/signals.h"
#include "../common/sockets.h"
#include "../lookup/broker.h"
#include "../modes.h"
#include "known.h"
#include "mounts.h"
#include "owners.h"
#include "prepare.h"
#include "sandbox.h"

// Should the id have become another process's, the command would run on the host.
static void check_is_not_ours(int namespace, const char *name) {
  char path[64];
  snprintf(path, sizeof path, "/proc/self/ns/%s", name);
  struct stat ours, theirs;
  if (stat(path, &ours)) fail("inspect", path);
  if (fstat(namespace, &theirs)) fail("inspect the sandbox's namespace", name);
  errno = ESRCH;
  if (ours.st_ino == theirs.st_ino) fail("find the sandbox's namespace", name);
}

static void enter_namespaces(const Sandbox *sandbox, long long pid) {
  // The user namespace comes first, since it gives the right to enter the others.
  const char *names[] = {
      sandbox->has_user_namespace ? "user" : NULL,
      sandbox->has_own_network ? "net" : NULL,
      "ipc",
      "uts",
      "pid_for_children",
      "mnt",
  };
  int namespaces[COUNT(names)];
  // All are opened first, while /proc is still the host's.
  for (size_t i = 0; i < COUNT(names); i++) {
    if (!names[i]) continue;
    char path[64];
    snprintf(path, sizeof path, "/proc/%lld/ns/%s", pid, names[i]);
    namespaces[i] = open(path, O_RDONLY | O_CLOEXEC);
    if (namespaces[i] < 0) fail("open", path);
    check_is_not_ours(namespaces[i], names[i]);
  }
  for (size_t i = 0; i < COUNT(names); i++) {
    if (!names[i]) continue;
    if (setns(namespaces[i], 0)) fail("enter the sandbox's namespace", names[i]);
    close(namespaces[i]);
  }
}

// Each is "VOLUME SPLIT PATH", and parents come first.
static void adopt_overlays(char **descriptions) {
  for (char **description = descriptions; *description; description++) {
    Overlay overlay = {0};
    int is_split, length = 0;
    sscanf(*description, "%lld %d %n", &overlay.volume, &is_split, &length);
    if (length == 0) refuse_message("malformed field", "overlays");
    overlay.is_split = is_split;
    overlay.target = *description + length;
    remember_overlay(&overlay);
  }
  free(descriptions);
}

// Each is "KIND PATH".
static void adopt_stand_ins(char **descriptions) {
  for (char **description = descriptions; *description; description++) {
    char *path = *description;
    const char *kind = strsep(&path, " ");
    if (!path) refuse_message("malformed field", "tracked");
    track_entry((Place){AT_FDCWD, path}, kind);
  }
  free(descriptions);
}

static void run_supervisor(Sandbox *sandbox) {
  die_with_parent();
  if (prctl(PR_SET_CHILD_SUBREAPER, 1)) fail("adopt the command's orphans", "");
  await_launch(sandbox);
}

int run_join(int control) {
  static const char *const KEYS[] = {"pid",     "userNamespace", "ownNetwork", "overlays",
                                     "tracked", "watch",         NULL};
  open_control(control);
  block_all_signals();
  start_broker(control);
  Terminal terminal = open_terminal();
  Record request;
  if (!read_request(control, "join", KEYS, &request)) return EXIT_FAILED;
  Sandbox sandbox = {
      .control = control,
      .has_user_namespace = flag_field(&request, "userNamespace"),
      .has_own_network = flag_field(&request, "ownNetwork"),
  };

  if (sandbox.has_user_namespace) start_owner_lookup();
  enter_namespaces(&sandbox, number_field(&request, "pid"));
  // Only here, since a change of credentials clears it.
  die_with_parent();
  adopt_overlays(list_field(&request, "overlays"));
  adopt_stand_ins(list_field(&request, "tracked"));
  if (flag_field(&request, "watch")) watch_all_changes();
  return fork_and_wait(&sandbox, terminal, run_supervisor);
}
