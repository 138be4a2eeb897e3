// User namespaces and capabilities.
#pragma once
#include <stdbool.h>

// Enters new namespaces, a user namespace among them, as the same user and group.
// Returns NULL, or the name of the step that failed.
const char *unshare_as_self(int flags);
// Switches the effective capabilities on or off; they stay permitted.
int use_capabilities(bool on);
// For good. Root keeps those that work on files and on its own processes.
int drop_capabilities(bool own_network);
