// Finds a peer's standing, and remembers it: see standing.h.
#include "standing.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <sys/stat.h>

#include "../common/base.h"
#include "listeners.h"

enum { DNS_PORT = 53, HTTP_PORT = 80, HTTPS_PORT = 443 };

typedef struct {
  Peer peer;
  Standing standing;
  Server server;  // for FREE, which holds only while that socket is open
} Known;

// A peer that loses its slot to another is merely looked up again.
static Known known[512];

static Known *slot_of(const Peer *peer) {
  unsigned hash = peer->port * 2 + peer->protocol;
  for (size_t i = 0; i < sizeof peer->address; i++)
    hash = hash * 31 + peer->address.s6_addr[i];
  for (const char *letter = peer->name; *letter; letter++)
    hash = hash * 31 + *letter;
  return &known[hash % COUNT(known)];
}

static Finding remember(const Peer *peer, Standing standing, Server server) {
  *slot_of(peer) = (Known){*peer, standing, server};
  return (Finding){.standing = standing};
}

void remember_granted(const Peer *peer) {
  remember(peer, GRANTED, (Server){0});
}

static bool still_holds(const Known *entry, const Peer *peer) {
  if (memcmp(&entry->peer, peer, sizeof *peer)) return false;
  const Server *server = &entry->server;
  return entry->standing != FREE || inode_of(server->process, server->descriptor) == server->inode;
}

static bool parse_address(char *text, struct in6_addr *address) {
  SocketAddress parsed = {.any.sa_family = strchr(text, ':') ? AF_INET6 : AF_INET};
  void *field =
      parsed.any.sa_family == AF_INET ? (void *)&parsed.v4.sin_addr : &parsed.v6.sin6_addr;
  text[strcspn(text, "%")] = 0;
  Peer peer;
  if (inet_pton(parsed.any.sa_family, text, field) != 1) return false;
  peer_at(&parsed, sizeof parsed.v6, &peer);
  *address = peer.address;
  return true;
}

// The file is read anew, since a laptop changes its name servers during a long run. Without any,
// the C library asks this machine.
static bool is_name_server(const Peer *peer) {
  struct in6_addr address = mapped((struct in_addr){htonl(INADDR_LOOPBACK)});
  FILE *file = fopen("/etc/resolv.conf", "re");
  char line[256], text[64];
  while (file && fgets(line, sizeof line, file)) {
    bool is_server = sscanf(line, "nameserver %63s", text) == 1 && parse_address(text, &address);
    if (is_server && IN6_ARE_ADDR_EQUAL(&address, &peer->address)) break;
  }
  if (file) fclose(file);
  return IN6_ARE_ADDR_EQUAL(&address, &peer->address);
}

// As in an agent's inner sandbox. Nothing of the host's can be reached from there.
static bool has_other_network(const Notification *call) {
  char link[PROC_LINK_MAX];
  snprintf(link, sizeof link, "/proc/%u/ns/net", call->pid);
  struct stat ours, theirs;
  return !stat("/proc/self/ns/net", &ours) && !stat(link, &theirs) && ours.st_ino != theirs.st_ino;
}

static bool is_loopback(const struct in6_addr *address) {
  if (!IN6_IS_ADDR_V4MAPPED(address)) return IN6_IS_ADDR_LOOPBACK(address);
  return address->s6_addr[12] == IN_LOOPBACKNET;
}

// Packets to one of this machine's addresses come from that very address.
static Finding find_route(const Destination *destination, const Peer *peer) {
  Finding finding = {.standing = FOREIGN, .is_local = true};
  if (peer->protocol == ABSTRACT || is_loopback(&peer->address)) return finding;
  SocketAddress source = {.bytes = {0}};
  int route = open_route(&destination->address, destination->size, &source);
  if (route < 0 && (errno == ENETUNREACH || errno == EHOSTUNREACH || errno == EADDRNOTAVAIL))
    return (Finding){.standing = UNREACHABLE, .error = errno};
  close_quietly(route);
  Peer from;
  finding.is_local = peer_at(&source, destination->size, &from) &&
                     IN6_ARE_ADDR_EQUAL(&from.address, &peer->address);
  return finding;
}

Finding look_up_peer(const Notification *call, const Destination *destination, const Peer *peer,
                     bool sees_host) {
  const Known *entry = slot_of(peer);
  if (still_holds(entry, peer)) return (Finding){.standing = entry->standing};
  // Nothing can be sent to port 0. getaddrinfo connects to it, to sort its results.
  if ((peer->protocol != ABSTRACT && peer->port == 0) || has_other_network(call))
    return (Finding){.standing = FREE};
  if (peer->port == DNS_PORT && is_name_server(peer))
    return remember(peer, NAME_SERVER, (Server){0});

  Finding finding = find_route(destination, peer);
  bool has_web_port = peer->port == HTTP_PORT || peer->port == HTTPS_PORT;
  if (finding.standing == UNREACHABLE && has_web_port) return (Finding){.standing = FREE};
  if (finding.standing == UNREACHABLE) return finding;
  if (!finding.is_local) return has_web_port ? (Finding){.standing = WEB} : finding;

  Server server = find_server(peer, call->pid, sees_host);
  if (server.process) return remember(peer, FREE, server);
  // A closed TCP port may be forwarded all the same, as to a container, so whatif is asked.
  if (!server.inode && peer->protocol != TCP) return (Finding){.standing = FREE};
  finding.listener = server.inode;
  return finding;
}
