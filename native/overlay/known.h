// What init knows of the sandbox's inodes, so that most supervised calls need one stat and no more.
//
// An entry is foreign if it has another owner or group than the user. In a user namespace overlayfs
// cannot copy up such an entry, nor anything below one. whatif then puts a stand-in into the upper
// layer: a copy that belongs to the user, and that the scan takes for the original.
#pragma once
#include "../common/place.h"
#include "owners.h"

enum {
  CLEAR = 1 << 0,      // nothing at or above it keeps overlayfs from a copy-up
  COPIED_UP = 1 << 1,  // it is in the upper layer
  STAND_IN = 1 << 2,
  NOT_OWNED = 1 << 3,  // a stand-in for another user's entry
  CLOSED = 1 << 4,     // and for one that the user may not write, whatever its mode says
  DEFERRED = 1 << 5,   // a file beside a mount, which is read-only until it has to be copied
};

unsigned known_of(const struct stat *st);
void add_known(const struct stat *st, unsigned facts);
bool has_deferred_files(void);

// `description` is a `Tracked` of src/base/helper/protocol.ts. Does nothing if there is no such
// entry.
void track_entry(Place place, const char *description);
// For a stand-in, the owner of its original. For any other file, the one that was `found`.
Owner owner_meant_by(int file, const struct stat *st, Owner found);
void set_meant_group(const struct stat *st, gid_t group);

// True also where that cannot be told: for the user nobody, whom all other users show as.
bool is_foreign(const struct stat *st);
// Whether an id is the one that the kernel shows for all that the namespace does not map.
bool is_overflow_id(unsigned id);
