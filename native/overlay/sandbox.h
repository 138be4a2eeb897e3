// What the parts of the mode `sandbox` share. It has three processes:
//   sandbox.c  makes the namespaces, and stays outside the new PID namespace
//   init.c     process 1 inside: builds the new root and supervises the command
//   the command, which init forks
#pragma once
#include <stdbool.h>

#include "../common/bpf.h"
#include "../common/terminal.h"
#include "../obstacles/obstacles.h"

typedef struct {
  int control;  // the socket to whatif
  int outside;  // init's socket to its parent
  bool has_user_namespace;
  bool has_own_network;
  // These come with the request "launch".
  bool is_supervised;  // false where the machine does not allow that
  bool is_traced;
  bool shows_owners, folds_inodes;  // see status.h
  bool watches_removals;            // see names.h
  bool has_split_mounts;            // see mounts.h
  char **read_only;                 // the places that are so only in here
  bool is_short_of_room;            // see `watch_room`
} Sandbox;

static inline Confinement confinement_of(const Sandbox *sandbox) {
  return (Confinement){
      .ignores_setuid = sandbox->has_user_namespace,
      .has_own_network = sandbox->has_own_network,
      .has_overlays = true,
  };
}

// sandbox.c: runs `supervisor` in the PID namespace, and waits outside. Gives our exit status.
int fork_and_wait(Sandbox *sandbox, Terminal terminal, void (*supervisor)(Sandbox *));

// init.c
_Noreturn void run_init(Sandbox *sandbox);
// Reads the request "launch", starts its command and supervises that.
_Noreturn void await_launch(Sandbox *sandbox);

// proc_dev.c: makes "proc" and "dev" in the working directory, for the plan to move into place.
void prepare_proc_and_dev(const Sandbox *sandbox);

// filter.c: NO_LISTENER unless the sandbox is supervised.
Listener install_filter(const Sandbox *sandbox);

// answer.c: a supervisor's `on_call`. `sandbox` is a Sandbox.
void answer_sandboxed_call(Listener listener, const Notification *call, const void *sandbox);
