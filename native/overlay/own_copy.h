// Shows a file of another user's as the command's own.
#pragma once

// Covers the file with a read-only copy. Does nothing if it is out of reach, or no regular file.
void cover_with_own_copy(const char *target);
