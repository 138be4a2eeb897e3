// User namespaces and capabilities.
#pragma once
#include <stdbool.h>

// Enters a new user namespace as the same user and group, with the other namespaces that the
// CLONE_NEW flags name. Returns NULL, or the action that failed, with errno set.
const char *unshare_as_self(int flags);

// These return -1 with errno set when they fail.
// Switches the effective capabilities on or off; they stay permitted.
int use_capabilities(bool on);
// For good. Root keeps those that work on files and on its own processes.
int drop_capabilities(bool has_own_network);
