// Tells whether the command has changed an account in /etc/passwd or /etc/group.
#pragma once
#include <stdbool.h>

// Whether the lines that have `key`, a name or an id, differ between the sandbox's file, open as
// `inside`, and the host's. True also if either cannot be read.
bool has_changed_account(int inside, const char *host_path, const char *key);
