// In a user namespace, overlayfs refuses to rename a directory of the host, and whatif has had to
// mount on some plain directories (seams). These do by hand what the host's kernel would have done.
#pragma once
#include "../common/place.h"

// Each returns 0, an errno for the caller, or this.
#define LEAVE_TO_KERNEL (-1)

int relocate(Place from, Place to, unsigned flags);
// Unmounts an empty seam, so that it can be removed.
int release_seam(Place place);
