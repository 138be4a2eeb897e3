// What the parts of the mode `gateway` share. It is the only way out of a sandbox's network
// namespace under --allow-host, and docs/dev/backends.md says how that works.
//   gateway.c   the conversation with whatif
//   network.c   sets the namespace up
//   segments.c  sees the command's attempts to connect, and refuses them
//   relay.c     carries one allowed connection, in a thread of its own
//
// The main thread stays in the host's network namespace. A socket belongs for good to the namespace
// that it was made in, so a thread enters the sandbox's only to make sockets there.
#pragma once
#include <netinet/in.h>
#include <stdbool.h>
#include <stdint.h>

#include "../common/wire.h"

// endpoint.c

typedef union {
  struct sockaddr any;
  struct sockaddr_in v4;
  struct sockaddr_in6 v6;
} Endpoint;

// Both ends of a connection, as the command sees them.
typedef struct {
  Endpoint client, server;
} Ends;

static inline bool is_v4(const Endpoint *endpoint) {
  return endpoint->any.sa_family == AF_INET;
}

socklen_t size_of(const Endpoint *endpoint);
uint16_t port_of(const Endpoint *endpoint);
bool is_same_endpoint(const Endpoint *one, const Endpoint *other);
bool is_loopback(const Endpoint *endpoint);
// Endpoints travel as text: "192.0.2.1 80" or "2001:db8::1 80".
Endpoint parse_endpoint(const char *text);
void add_endpoint(const char *key, const Endpoint *endpoint);

typedef struct {
  Endpoint *items;  // the caller frees these
  size_t count;
} Endpoints;

Endpoints endpoints_field(const Record *record, const char *key);

// A socket that may use any address as its own, or -1. Call it inside the namespace.
int transparent_socket(int family, int type, int protocol);

// network.c

typedef struct {
  int namespace;
  Endpoint own_v4, own_v6;  // the sandbox's addresses, besides loopback
  Endpoints forwarded;      // on loopback, and yet the host's
  Endpoints resolvers;
  int *resolver_sockets;  // one for each of `resolvers`, or -1
  int raw_v4, raw_v6;     // the second is -1 on a machine without IPv6
} Network;

// Takes the request "attach". Call it before there is a second thread.
void set_up_network(Network *network, const Record *attach);

// Adds to `forwarded`, all or none. Gives 0 or an errno.
int forward_ports(Network *network, Endpoints endpoints);

// segments.c

// Makes the socket that sees the segments which matter. Call it inside the namespace.
int open_raw_socket(int family);
// Reports one segment, if it matters. False if none was waiting.
bool receive_segment(const Network *network, int family);
// Makes the command's connect fail with ECONNREFUSED. `sequence` is that of its SYN.
void refuse_connection(const Network *network, const Ends *ends, uint32_t sequence);

// relay.c

// Connects to the first of `targets` that answers, and joins the command to that. Frees `targets`.
void start_relay(const Network *network, const Ends *ends, uint32_t sequence, Endpoints targets);
// Waits a while for what the command has sent to be passed on.
void wait_for_uploads(void);
// Why the latest connection that failed by the gateway's own fault did so, or 0.
int relay_error(void);
