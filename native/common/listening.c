// Tells whether a server is behind a socket file. A datagram socket's connect sends nothing, and a
// server of another type makes it fail with EPROTOTYPE: see unix(7).
#include "listening.h"

#include <stdio.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "base.h"

bool has_listener(int file) {
  struct sockaddr_un address = {.sun_family = AF_UNIX};
  snprintf(address.sun_path, sizeof address.sun_path, "/proc/self/fd/%d", file);
  int probe = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  if (probe < 0) return false;
  int result = connect(probe, (struct sockaddr *)&address, sizeof address);
  close_quietly(probe);
  return !result || errno == EPROTOTYPE;
}
