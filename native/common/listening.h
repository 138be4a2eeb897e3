// Tells whether a server is behind a socket file, without the server noticing.
#pragma once
#include <stdbool.h>

// `file` is open with O_PATH. False also if this user may not connect.
bool has_listener(int file);
