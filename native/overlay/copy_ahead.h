// Renaming a large directory is mostly the copy-up of its files. A second thread does that for the
// last subdirectories while duplicate.c begins with the first, which finds their files copied.
#pragma once
#include "../common/place.h"

// This is only for speed: whatever fails or is passed over here, duplicate.c meets again.
void start_copying_ahead(Place top);
// Waits for the thread, if there is one.
void stop_copying_ahead(void);
