// A directory that is renamed by copying is a new one, and the processes that are in the old one,
// or have it open, would be left in a directory that is gone.
#pragma once
#include "../common/place.h"

typedef struct Occupant Occupant;

// Call before the directory is removed. `caller` is the thread that waits for the rename.
Occupant *find_occupants(Place directory, pid_t caller);
// Has each go to the same place in the copy, or reports that it cannot.
void move_occupants(const Occupant *occupants, Place copy, pid_t caller);
void free_occupants(Occupant *occupants);
