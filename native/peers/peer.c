// Tells what a socket is, and whom an address means: see peer.h.
#include "peer.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <sys/xattr.h>

#include "../common/base.h"
#include "../common/report.h"

Protocol protocol_of(const Notification *call, int socket) {
  char link[PROC_LINK_MAX], name[32] = "";
  snprintf(link, sizeof link, "/proc/%u/fd/%d", call->pid, socket);
  // The kernel has the errno for what is no socket. Whatever else is unknown must be judged.
  if (getxattr(link, "system.sockprotoname", name, sizeof name - 1) < 0)
    return errno == EACCES || errno == EPERM ? TCP : NO_PROTOCOL;
  if (has_prefix(name, "PING") || has_prefix(name, "RAW")) return NO_PROTOCOL;
  return has_prefix(name, "UDP") ? UDP : TCP;
}

struct in6_addr mapped(struct in_addr address) {
  struct in6_addr result = {.s6_addr32 = {0, 0, htonl(0xffff), address.s_addr}};
  return result;
}

static bool abstract_peer_at(const struct sockaddr_un *address, socklen_t size, Peer *peer) {
  size_t start = offsetof(struct sockaddr_un, sun_path);
  if (size <= start || size > sizeof *address || address->sun_path[0]) return false;
  peer->protocol = ABSTRACT;
  for (size_t i = 0; i < size - start; i++)
    peer->name[i] = address->sun_path[i] ? address->sun_path[i] : '@';
  return true;
}

bool peer_at(const SocketAddress *address, socklen_t size, Peer *peer) {
  *peer = (Peer){.port = 0};
  int family = address->any.sa_family;
  if (family == AF_UNIX) return abstract_peer_at(&address->local, size, peer);
  if (family != AF_INET && family != AF_INET6) return false;
  peer->port = ntohs(address->v4.sin_port);
  peer->address = family == AF_INET ? mapped(address->v4.sin_addr) : address->v6.sin6_addr;
  // The kernel takes an address of zeros to mean loopback.
  if (IN6_IS_ADDR_UNSPECIFIED(&peer->address)) peer->address = in6addr_loopback;
  if (IN6_IS_ADDR_V4MAPPED(&peer->address) && !peer->address.s6_addr32[3])
    peer->address.s6_addr32[3] = htonl(INADDR_LOOPBACK);
  return true;
}

void add_peer(const Peer *peer) {
  static const char *const NAMES[] = {"tcp", "udp", "abstract", "unknown"};
  char text[INET6_ADDRSTRLEN];
  if (IN6_IS_ADDR_V4MAPPED(&peer->address))
    inet_ntop(AF_INET, &peer->address.s6_addr32[3], text, sizeof text);
  else
    inet_ntop(AF_INET6, &peer->address, text, sizeof text);
  add_text("protocol", NAMES[peer->protocol]);
  add_text("address", peer->protocol == ABSTRACT ? peer->name : text);
  add_number("port", peer->port);
}

int open_route(const SocketAddress *address, socklen_t size, SocketAddress *source) {
  int route = socket(address->any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  if (route < 0) return -1;
  socklen_t capacity = sizeof *source;
  if (!connect(route, &address->any, size) && !getsockname(route, &source->any, &capacity))
    return route;
  close_quietly(route);
  return -1;
}
