// Tells whatif what becomes of the names of files. In a user namespace, overlayfs leaves no mark on
// the copy of a file with several names, so these reports are all that tells it from a new file.
// src/backends/overlay/originals.ts takes them.
#pragma once
#include "../common/place.h"

// Call before a file is linked or renamed. It may be copied up here.
void report_linking(Place place);
// The same afterwards: `copy` is the new name, or the stand-in, of the file that `was` at `place`.
void report_copy(Place place, const struct stat *was, Place copy);
// Call before a rename takes a name from its file, and before an unlink does.
void report_replacing(Place place);
void report_removing(Place place);
// From now on, what is at this place is not what the host has there.
void report_vacated(Place place, bool is_directory);
