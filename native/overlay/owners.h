// A user namespace shows every id that it does not map as 65534, to init too. So a process that has
// stayed outside tells init the true owner of a file, and init keeps the user's true groups.
#pragma once
#include <stdbool.h>
#include <sys/types.h>

typedef struct {
  uid_t uid;
  gid_t gid;
} Owner;

// Call before entering the user namespace. The process ends when all others have let go of it.
void start_owner_lookup(void);
// For each process that is not going to ask.
void leave_owner_lookup(void);
// For its parent, when init has ended.
void await_owner_lookup(void);

// `file` may have O_PATH.
bool look_up_owner(int file, Owner *owner);
// The further groups, as getgroups gives them on the host.
const gid_t *true_groups(int *count);
