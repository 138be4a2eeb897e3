// Stands in for a UDP peer that the command may not reach: see decoys.h.
#include "decoys.h"

#include <stdint.h>
#include <stdlib.h>

#include "../common/base.h"
#include "../common/caller_state.h"
#include "../common/report.h"

typedef struct {
  int fd;
  in_port_t port;
  // By a decoy's own port, whom it stands for. An unused one has the port 0.
  Peer *meant;
} Sink;

// One for IPv4, and one for IPv6. Each is opened when it is first needed.
static Sink sinks[2];

static Sink *sink_for(int family) {
  Sink *sink = &sinks[family == AF_INET6];
  if (sink->meant) return sink;
  SocketAddress any = {.bytes = {0}};
  any.any.sa_family = family;
  socklen_t size = sizeof any.v6;
  int fd = socket(family, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  if (fd < 0 || bind(fd, &any.any, size) || getsockname(fd, &any.any, &size)) {
    close_quietly(fd);
    return NULL;
  }
  *sink = (Sink){fd, any.v4.sin_port, checked(calloc(UINT16_MAX + 1, sizeof(Peer)))};
  return sink;
}

int give_decoy(int listener, const Notification *call, const Destination *destination,
               const Peer *peer) {
  Sink *sink = sink_for(destination->address.any.sa_family);
  SocketAddress own;
  int decoy = sink ? open_route(&destination->address, destination->size, &own) : -1;
  if (decoy < 0) return errno;
  sink->meant[own.v4.sin_port] = *peer;
  own.v4.sin_port = sink->port;
  bool is_given = !connect(decoy, &own.any, destination->size) &&
                  replace_descriptor(listener, call, decoy, destination->socket);
  close(decoy);
  return is_given ? 0 : ECONNREFUSED;
}

bool take_from_sink(Peer *peer) {
  for (const Sink *sink = sinks; sink < sinks + COUNT(sinks); sink++) {
    SocketAddress from;
    socklen_t size = sizeof from;
    while (sink->meant && recvfrom(sink->fd, NULL, 0, 0, &from.any, &size) >= 0) {
      *peer = sink->meant[from.v4.sin_port];
      sink->meant[from.v4.sin_port].port = 0;
      if (peer->port) return true;
    }
  }
  return false;
}
