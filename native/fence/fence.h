// What the parts of `whatif-helper fence` share.
#pragma once
#include <limits.h>
#include <stdbool.h>
#include <sys/stat.h>
#include <sys/types.h>

#include "../common/caller.h"

// Lists of canonical paths, each with all below it.
typedef struct {
  char **writable;
  char **devices;  // may be written to, but not changed
  char **closed;   // exceptions to `writable`, which only the guard can make
} Bounds;

// fence-landlock.c. The version is 0 where there is no Landlock.
int landlock_version(void);
void raise_landlock(const Bounds *bounds);

// fence-calls.c: the system calls that the guard looks at.
typedef enum { OPEN, OPEN_HOW, TRUNCATE, CREATE, REMOVE, REPLACE, ALTER, RETIME, CONNECT } Effect;
typedef struct {
  int number, compat;  // `compat` is the number in 32-bit x86 programs
  Effect effect;
  int dir, path;  // arguments; with no path, the descriptor itself is meant
  int flags;      // the argument with open flags or AT_ flags, or one of the following
} Row;
enum { FOLLOWS = -1, NEVER_FOLLOWS = -2 };
// A call with two paths has two rows. NULL after the last.
const Row *next_row(const Notification *call, const Row *previous);
// Gives the listener, or -1.
int install_guard(bool supervised);

// fence-resolve.c: finds what a path means to another process.
typedef struct {
  char name[2 * PATH_MAX];  // canonical; not absolute for a pipe or a socket
  bool exists;
  struct stat st;
} Target;
// 0, or the errno that the caller would get. A missing last component is no error.
int resolve(const Notification *call, int dir_argument, const char *path, bool follow,
            Target *target);

// fence-guard.c: answers one notification.
void guard(const Bounds *bounds, int listener);

// fence-family.c: all processes below this one, which must be a subreaper.
void signal_descendants(int signal);
void report_descendants(void);
void kill_descendants(void);

// fence-keeper.c: runs the command to its end. `requests` gives signals to pass on, or 0 to end
// everything.
typedef struct {
  char *directory, **arguments, **fallback, **environment;
  bool own_session, fenced, guarded;
  long long open_files;
  Bounds bounds;
} Launch;
// Added to a signal that the whole process group got.
enum { SENT_TO_GROUP = 0x80 };
_Noreturn void keep(const Launch *launch, int requests);
