// In a user namespace, overlayfs refuses to rename a directory of the host (EXDEV), and the kernel
// refuses to rename or remove a split mount, or to rename from one into another (see mounts.h).
// These do by hand what the host's kernel would have done.
#pragma once
#include "../common/place.h"

typedef struct {
  Place from, to;
  unsigned flags;  // those of renameat2
  // The caller may be gone before it has the answer: see Listener in bpf.h.
  bool is_interruptible;
  pid_t caller;
  bool has_stray_slash;  // after the name of what is no directory
} Rename;

// Gives 0, an errno for the caller, or LEAVE_TO_KERNEL.
int relocate(const Rename *rename);
// Unmounts a split mount that is empty, so that it can be removed or replaced. Gives an errno, or 0
// if that is done or the place is none.
int release_split_mount(Place place);
