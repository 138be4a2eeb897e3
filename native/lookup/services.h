// The services that tell who a user or a group is: nscd, sssd and systemd's userdb. Their sockets
// also take requests that change the host, so each request is read and judged before it is sent.
#pragma once
#include <stdbool.h>
#include <stddef.h>

enum { LONGEST_REQUEST = 8192 };

typedef struct {
  char bytes[LONGEST_REQUEST + 1];  // with a NUL after them
  size_t size;
} Query;

// One connection of a process in the sandbox.
typedef struct {
  int socket;
  int passwd, group;  // these files of /etc as that process sees them; -1 if it has none
} Client;

typedef struct {
  const char *path;  // of the socket; with a slash at its end, of a directory of sockets
  // Reads one request. False unless it is a look-up that the host may answer.
  bool (*take_lookup)(const Client *client, Query *query);
} Service;

// NULL for any other socket.
const Service *service_at(const char *path);
bool host_has_services(void);
