// overlayfs marks a directory into which a copied-up file is linked, and takes the mark off when
// the directory is first listed. That sets its ctime, and tar would find it "changed as we read
// it". So init lists such a directory first.
#pragma once
#include "../common/place.h"

void settle_directory(Place directory);
// For a link that the kernel has yet to make in `dir`. A listing after each of many links would
// take quadratic time, so this waits until they pause.
void settle_directory_soon(int dir);
