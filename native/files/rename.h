// Renames, with a fallback for filesystems that lack renameat2's flags, as NFS does. Each function
// returns -1 with errno set when it fails.
#pragma once
#include "../common/place.h"

// renameat2, which not every C library has.
int rename_with_flags(Place from, Place to, unsigned flags);
// Fails with EEXIST rather than replace anything.
int move_entry(Place from, Place to);
// Swaps two entries. Where that cannot be atomic, `other` waits at `held`.swap for a moment, and a
// rollback knows that name.
int exchange_entries(Place held, Place other);
