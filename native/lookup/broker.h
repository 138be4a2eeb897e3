// The broker is a process that stays on the host, and relays look-ups of users and groups between
// the command and the host's services. The command never holds a connection to such a service.
#pragma once
#include <stdbool.h>
#include <sys/types.h>

#include "services.h"

// Call before any namespace is entered. Does nothing on a machine without such services. The broker
// closes the descriptors up to `control`, and ends with the helper.
void start_broker(int control);
bool has_broker(void);
// Has the broker serve the client, as the user `uid`. The caller still closes its descriptors.
bool send_to_broker(const char *path, uid_t uid, const Client *client);
