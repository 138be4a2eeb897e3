// Process 1 of the sandbox: builds the new root, starts the command in it, and supervises that.
#include <grp.h>
#include <stdlib.h>
#include <sys/prctl.h>

#include "../common/base.h"
#include "../common/command.h"
#include "../common/identity.h"
#include "../common/report.h"
#include "../common/signals.h"
#include "../common/sockets.h"
#include "../common/supervisor.h"
#include "../common/trial.h"
#include "closed.h"
#include "mounts.h"
#include "owners.h"
#include "sandbox.h"

// Who the command is to be, for --user.
typedef struct {
  bool is_wanted;
  uid_t uid;
  gid_t gid;
  gid_t *groups;
  size_t group_count;
} User;

static User parse_user(const Record *launch) {
  if (!has_field(launch, "uid")) return (User){.is_wanted = false};
  char **groups = list_field(launch, "groups");
  User user = {
      .is_wanted = true,
      .uid = number_field(launch, "uid"),
      .gid = number_field(launch, "gid"),
      .group_count = list_length(groups),
  };
  user.groups = checked(calloc(user.group_count + 1, sizeof *user.groups));
  for (size_t i = 0; i < user.group_count; i++)
    user.groups[i] = strtoul(groups[i], NULL, 10);
  free(groups);
  return user;
}

static void become_user(const User *user) {
  if (setgroups(user->group_count, user->groups)) fail("take the groups of that user", "");
  if (setgid(user->gid)) fail("take the group id of that user", "");
  if (setuid(user->uid)) fail("become that user", "");
}

static _Noreturn void become_command(const Sandbox *sandbox, const Command *command,
                                     const User *user, int to_init) {
  enter_command(command);
  Listener listener = install_filter(sandbox);
  if (listener.fd >= 0) send_listener(to_init, listener);
  close(to_init);
  if (drop_capabilities(sandbox->has_own_network)) fail("drop capabilities", "");
  if (user->is_wanted) become_user(user);
  execute_command(command);
}

// The mounts that stand in for those of the host which cannot be offered.
static char **barred;

static void report_barred(void) {
  report_used(barred);
}

static _Noreturn void launch_and_supervise(Sandbox *sandbox, const Record *launch) {
  Command command = parse_command(launch);
  User user = parse_user(launch);
  sandbox->is_traced = flag_field(launch, "trace");
  sandbox->watches_removals = flag_field(launch, "removals");
  sandbox->shows_owners = flag_field(launch, "owners");
  sandbox->folds_inodes = flag_field(launch, "inodes");
  if (!sandbox->shows_owners) leave_owner_lookup();
  sandbox->has_split_mounts = has_split_mounts();
  sandbox->is_supervised = flag_field(launch, "supervised");
  sandbox->read_only = list_field(launch, "readOnly");
  // An overlay tells the room of its upper layer's filesystem.
  sandbox->is_short_of_room = watch_room(command.directory);
  barred = list_field(launch, "barred");
  mark_unused(barred);
  int signals = watch_all_signals();

  int pair[2];
  create_socket_pair(pair);
  pid_t child = fork();
  if (child < 0) fail("fork the command", "");
  if (child == 0) become_command(sandbox, &command, &user, pair[1]);
  close(pair[1]);
  close_inherited_descriptors();
  Listener listener = receive_listener(pair[0]);
  close(pair[0]);
  // Closes /proc/1/root, /proc/1/fd and /proc/1/mem to the command, as holding more capabilities
  // already does.
  if (prctl(PR_SET_DUMPABLE, 0)) fail("protect the sandbox's init", "");

  supervise(&(Supervision){
      .requests = {.fd = sandbox->control,
                   .signals = signals,
                   .command = child,
                   .command_has_own_session = command.has_own_session,
                   .callers_group = 0},
      .listener = listener,
      .handlers = {.on_call = answer_sandboxed_call,
                   .on_tick = look_for_obstacles,
                   .on_end = report_barred,
                   .context = sandbox},
  });
}

void await_launch(Sandbox *sandbox) {
  static const char *const KEYS[] = {COMMAND_FIELDS, "uid",        "gid",      "groups",
                                     "trace",        "supervised", "readOnly", "barred",
                                     "removals",     "owners",     "inodes",   NULL};
  Record launch;
  if (!read_request(sandbox->control, "launch", KEYS, &launch)) _exit(EXIT_FAILED);
  launch_and_supervise(sandbox, &launch);
}

void run_init(Sandbox *sandbox) {
  die_with_parent();
  // These are the same for every plan, so they are made while whatif works on that.
  prepare_proc_and_dev(sandbox);
  // Only a filter that is there already can have taken the listener, or forbid one.
  int error = prctl(PR_GET_SECCOMP) ? try_supervision() : 0;
  if (error) {
    report_number("unsupervised", "errno", error);
    mount_unsupervised();
  }

  Message plan;
  if (!read_message(sandbox->control, &plan)) _exit(EXIT_FAILED);
  build_root(&plan);
  free(plan.bytes);
  report("ready");
  flush_output();
  await_launch(sandbox);
}
