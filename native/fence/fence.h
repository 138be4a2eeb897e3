// What the parts of the mode `fence` share. It has three processes:
//   fence.c   stays in whatif's process group, and relays its requests
//   keeper.c  the command's parent, in a session of its own; its guard answers system calls
//   the command
#pragma once
#include <stdbool.h>

#include "../common/bpf.h"
#include "../common/command.h"
#include "../common/syscalls.h"
#include "../obstacles/obstacles.h"

// no_new_privs, which Landlock needs, takes nothing from root.
#define FENCE_CONFINEMENT ((Confinement){.ignores_setuid = geteuid() != 0})

// Where the command may write and read. Lists of canonical paths, each with all below it.
typedef struct {
  char **writable;
  char **devices;   // may be written to, but not changed
  char **closed;    // exceptions to `writable`, which only the guard can make
  char **readable;  // if there are any, files can be read nowhere else
} Bounds;

typedef struct {
  Command command;
  int landlock_version;   // 0 for none, and no write is refused then
  bool is_guarded;        // whether system calls go to the guard
  bool is_short_of_room;  // see `watch_room`
  // The keeper's working directory: see `is_in_sandbox`.
  const char *run_directory;
  Bounds bounds;
} Launch;

// landlock.c. The version is that of Landlock's ABI, and 0 where there is none.
enum { LANDLOCK_WITH_REFER = 2, LANDLOCK_WITH_TRUNCATE = 3, LANDLOCK_WITH_SCOPES = 6 };
int landlock_version(void);
void enforce_landlock(const Launch *launch);

// filter.c. These set errno when they fail.
Listener install_guarded_filter(void);
int install_unguarded_filter(void);

// guard.c: a supervisor's `on_call`. `launch` is a Launch.
void guard_call(Listener listener, const Notification *call, const void *launch);

// keeper.c: runs the command to its end. `requests` is as in requests.h.
_Noreturn void run_keeper(Launch launch, int requests);
