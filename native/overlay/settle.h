// overlayfs marks a directory that gets a copied-up entry. If that entry has gone again, or has
// several names, the first listing takes the mark off, which sets the directory's ctime. An
// archiver then finds that it "changed as we read it". So init lists such a directory first.
#pragma once
#include "../common/caller.h"
#include "../common/place.h"

void settle_directory(Place directory);

// Adds a block to a filter that has the call's number loaded. It stops only the opens of a program
// that is ready for any type of file, as one must be that goes by the stat of what it has opened.
void filter_careful_opens(void);
// Call with each notification.
void settle_before_open(const Notification *call);
