// A peer is the other end of a TCP connection, of a datagram, or of an abstract Unix socket.
#pragma once
#include "../common/caller_state.h"
#include "../common/destination.h"

typedef enum { TCP, UDP, ABSTRACT, NO_PROTOCOL } Protocol;

// It has no padding, so two can be compared as bytes.
typedef struct {
  Protocol protocol;
  unsigned port;
  struct in6_addr address;  // one of IPv4 is mapped: ::ffff:a.b.c.d
  // Of an abstract socket, as /proc/net/unix spells it: with @ for each NUL.
  char name[sizeof((struct sockaddr_un){0}.sun_path) + 4];
} Peer;

// Of a socket of the Internet families. NO_PROTOCOL for ping's, a raw one, or what is no socket.
Protocol protocol_of(const Notification *call, int socket);

// False if the destination is of another family, or has no address. It leaves `protocol` unset for
// TCP and UDP.
bool peer_at(const SocketAddress *address, socklen_t size, Peer *peer);
struct in6_addr mapped(struct in_addr address);
// Adds the fields "protocol", "address" and "port" to an event.
void add_peer(const Peer *peer);

// A UDP socket that is connected to the address, which sends nothing; or -1, with errno. `source`
// is where its packets would come from.
int open_route(const SocketAddress *address, socklen_t size, SocketAddress *source);
