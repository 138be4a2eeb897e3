// What the parts of the mode `fence` share. It has three processes:
//   fence.c   stays in whatif's process group, and relays its requests
//   keeper.c  the command's parent, in a session of its own; its guard answers system calls
//   the command
#pragma once
#include <stdbool.h>
#include <unistd.h>

#include "../common/bpf.h"
#include "../common/command.h"
#include "../common/resolve.h"
#include "../common/syscalls.h"
#include "../obstacles/obstacles.h"

// Where the command may write and read. Lists of canonical paths, each with all below it.
typedef struct {
  char **writable;
  char **devices;     // may be written to, but not changed
  char **scratch;     // where it may make new entries, and change no others
  char **readable;    // if there are any, files can be read nowhere else
  char **unreadable;  // exceptions that only the guard makes, except in what is `writable`
  char **originals;   // the cloned directories. A path's copy is at that path below `tree`
  const char *tree;
  char **walkers;  // the names of the programs whose arguments whatif wants to know
} Bounds;

typedef struct {
  Command command;
  int landlock_version;  // 0 for none, and no write is refused then
  bool is_guarded;       // whether system calls go to the guard
  bool is_traced;
  bool has_no_network;
  bool is_short_of_room;  // see `watch_room`
  // The keeper's working directory: see `is_in_sandbox`.
  const char *run_directory;
  Bounds bounds;
} Launch;

static inline Confinement confinement_behind(const Launch *launch) {
  // no_new_privs, which Landlock needs, takes nothing from root.
  return (Confinement){.ignores_setuid = geteuid() != 0, .is_cut_off = launch->has_no_network};
}

// landlock.c. The version is that of Landlock's ABI, and 0 where there is none.
enum { LANDLOCK_WITH_REFER = 2, LANDLOCK_WITH_TRUNCATE = 3, LANDLOCK_WITH_SCOPES = 6 };
int landlock_version(void);
void enforce_landlock(const Launch *launch);

// Its mode is the argument after its path.
static inline bool is_access_check(const SystemCall *row) {
#ifdef SYS_access
  if (row->number == SYS_access) return true;
#endif
  return row->number == SYS_faccessat || row->number == SYS_faccessat2;
}

// filter.c. These set errno when they fail.
Listener install_guarded_filter(const Launch *launch);
int install_unguarded_filter(const Launch *launch);

// guard.c: a supervisor's `on_call`. `launch` is a Launch.
void guard_call(Listener listener, const Notification *call, const void *launch);

// short_cut.c: true if the path surely is writable, or is read where the guard has nothing to
// refuse or to notice. False says nothing. The arguments are as for `resolve`.
bool is_plainly_harmless(const Bounds *bounds, const Notification *call, int dir_argument,
                         const char *path, bool only_reads);

// scratch.c

// Whether the target is, or lies in, an entry that the command has made in a scratch directory. One
// that does not exist yet becomes its own.
bool claim_scratch(const Bounds *bounds, pid_t thread, const Target *target);
// Call when the thread's last call is over, and from time to time.
void settle_scratch_of(pid_t thread);
void settle_scratch_of_the_dead(void);
// Call one of these when no process is left. whatif looks for files that were moved there, and then
// removes the entries. If whatif is gone, we do.
void hand_over_scratch(void);
void remove_scratch(void);

// closed.c: the copies of other users' entries, whose modes allow more than the user may do.

// Each text is INODE:CTIME_MS:DENIED, of an entry below `tree`. It frees the list.
void remember_closed(char **texts, const char *tree);
bool has_closed(void);
// W_OK and X_OK, as far as only the guard refuses them.
int denied_for(const Target *target);
// For a change that takes effect: the errno, or LEAVE_TO_KERNEL. `bound_to` starts as 0, and goes
// from the first path of a rename to the second.
int judge_closed(Effect effect, const Target *target, ino_t *bound_to);

// detours.c

// For a target whose last symlink has not been followed.
bool is_host_link(const Target *target);
// Waits for whatif. True if the clone now has a copy, where the path led through a host link.
bool ask_for_copy(const Target *target, bool is_run);
// Tells whatif if the target is the original of something that is different in the clone.
void report_if_outdated(const Bounds *bounds, const Target *target);

// For a call that starts a program: tells whatif the arguments of one of the `walkers`.
void report_if_walker(const Bounds *bounds, const Notification *call, const char *program);

// own_process.c: true if the target is the caller's own in /proc. It has then answered the call.
bool open_own_proc_file(int listener, const Notification *call, const Target *target, int flags);

// keeper.c: runs the command to its end. `requests` is as in requests.h.
_Noreturn void run_keeper(Launch launch, int requests);
