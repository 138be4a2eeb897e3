// What the parts of `whatif-helper sandbox` share.
#pragma once
#include <stdbool.h>
#include <sys/types.h>

#include "../common/place.h"
#include "../common/wire.h"

typedef struct {
  int control;  // the socket to whatif
  int outside;  // init's socket to its parent, which stays in the host's PID namespace
  bool user_namespace, own_network;
} Sandbox;

typedef struct {
  char *directory, **arguments, **fallback, **environment;
  char **identity;  // uid, gid and further groups; empty to stay who we are
  bool trace, own_session, watch_rmdir;
  long long open_files;  // the soft limit, or 0 to leave it
} Command;

// mounts.c: carries out the mount plan, then makes the result the root.
void build_root(Fields *plan);
// A writable bind takes the mounts below `source` along; a read-only one does not.
void bind_mount(const char *source, const char *target, bool read_only);
void make_read_only(const char *target, bool recursive);
// Mounts with one volume number are a single mount on the host. 0 for a mount that is not an
// overlay of ours.
int volume_of(unsigned long long mount);
// Whether this overlay is mounted on what is a plain directory on the host.
bool is_seam(unsigned long long mount);

// system.c: makes "proc" and "dev" in the working directory, for the plan to move into place.
void prepare_system(const Sandbox *sandbox);

// init.c: process 1.
_Noreturn void run_init(const Sandbox *sandbox);
void signal_callers_group(int signal);

// command.c: returns the command's pid, and the descriptor of its seccomp notifications or -1.
pid_t start_command(const Sandbox *sandbox, const Command *command, int *listener);

// filter.c: returns the descriptor of the notifications, or -1.
int install_filter(const Sandbox *sandbox, const Command *command);

// supervise.c: answers one notification.
void supervise(const Sandbox *sandbox, const Command *command, int listener);
