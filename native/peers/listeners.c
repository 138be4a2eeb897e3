// Reads the kernel's tables of sockets: see listeners.h and proc_net(5).
#include "listeners.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>

#include "../common/base.h"
#include "../common/place.h"
#include "../common/processes.h"

enum { STATE_LISTEN = 0x0a, LINE_MAX_BYTES = 256, TCP_LINE_BYTES = 150 };
// Of a Unix socket: the flag of one that listens, and the type that needs none.
enum { ACCEPTS = 1 << 16, DATAGRAM = 2 };

// How well a socket's own address fits the peer's. The kernel takes the best.
typedef enum { NO_FIT, FITS_ANY_FAMILY, FITS_FAMILY, FITS_EXACTLY } Fit;

typedef struct {
  Fit fit;
  ino_t inode;
} Match;

// The table has an address as 32-bit words in the machine's byte order.
static struct in6_addr parse_address(const char *hex) {
  struct in6_addr address = in6addr_any;
  uint32_t *word = address.s6_addr32;
  int count = sscanf(hex, "%8x%8x%8x%8x", &word[0], &word[1], &word[2], &word[3]);
  return count == 1 ? mapped((struct in_addr){word[0]}) : address;
}

static Fit fit_of(const struct in6_addr *bound, const struct in6_addr *wanted) {
  if (IN6_ARE_ADDR_EQUAL(bound, wanted)) return FITS_EXACTLY;
  if (IN6_IS_ADDR_UNSPECIFIED(bound)) return FITS_ANY_FAMILY;
  bool is_any_v4 = IN6_IS_ADDR_V4MAPPED(bound) && !bound->s6_addr32[3];
  return is_any_v4 && IN6_IS_ADDR_V4MAPPED(wanted) ? FITS_FAMILY : NO_FIT;
}

// False when no later line can match: TCP's listeners come first.
static bool match_internet(const char *line, const Peer *peer, Match *best) {
  char hex[33];
  unsigned port, state;
  unsigned long inode;
  if (sscanf(line, " %*d: %32[0-9A-F]:%x %*s %x %*s %*s %*s %*u %*u %lu", hex, &port, &state,
             &inode) != 4)
    return true;
  if (peer->protocol == TCP && state != STATE_LISTEN) return false;
  struct in6_addr bound = parse_address(hex);
  Fit fit = port == peer->port ? fit_of(&bound, &peer->address) : NO_FIT;
  if (fit > best->fit) *best = (Match){fit, inode};
  return best->fit != FITS_EXACTLY;
}

static bool match_abstract(char *line, const Peer *peer, Match *best) {
  unsigned flags, type;
  unsigned long inode;
  int name_start = 0;
  line[strcspn(line, "\n")] = 0;
  if (sscanf(line, "%*s %*s %*s %x %x %*s %lu %n", &flags, &type, &inode, &name_start) != 3)
    return true;
  if (!(flags & ACCEPTS || type == DATAGRAM) || strcmp(line + name_start, peer->name)) return true;
  *best = (Match){FITS_EXACTLY, inode};
  return false;
}

static void search_table(const char *path, const Peer *peer, Match *best) {
  // A machine without IPv6 lacks those tables.
  FILE *table = best->fit == FITS_EXACTLY ? NULL : fopen(path, "re");
  if (!table) return;
  // A larger read would have the kernel go on through every connection on the machine.
  char buffer[TCP_LINE_BYTES], line[LINE_MAX_BYTES];
  if (peer->protocol == TCP) setvbuf(table, buffer, _IOFBF, sizeof buffer);
  bool goes_on = true;
  while (goes_on && fgets(line, sizeof line, table))
    goes_on = (peer->protocol == ABSTRACT ? match_abstract(line, peer, best)
                                          : match_internet(line, peer, best));
  fclose(table);
}

static ino_t find_listener(const Peer *peer) {
  Match best = {NO_FIT, 0};
  bool is_tcp = peer->protocol == TCP;
  if (peer->protocol == ABSTRACT) {
    search_table("/proc/net/unix", peer, &best);
    return best.inode;
  }
  if (IN6_IS_ADDR_V4MAPPED(&peer->address))
    search_table(is_tcp ? "/proc/net/tcp" : "/proc/net/udp", peer, &best);
  search_table(is_tcp ? "/proc/net/tcp6" : "/proc/net/udp6", peer, &best);
  return best.inode;
}

// Fills in the server's process and descriptor, if this process has its socket.
static bool is_held_by(pid_t process, Server *server) {
  char path[PROC_LINK_MAX], wanted[32], text[sizeof wanted];
  snprintf(path, sizeof path, "/proc/%d/fd", process);
  ssize_t length = snprintf(wanted, sizeof wanted, "socket:[%lu]", (unsigned long)server->inode);
  DIR *listing = opendir(path);
  if (!listing) return false;
  FOR_EACH_ENTRY (entry, listing) {
    if (readlinkat(dirfd(listing), entry->d_name, text, sizeof text) != length) continue;
    if (memcmp(text, wanted, length)) continue;
    server->process = process;
    server->descriptor = atoi(entry->d_name);
    break;
  }
  closedir(listing);
  return server->process != 0;
}

Server find_server(const Peer *peer, pid_t caller, bool sees_host) {
  Server server = {.inode = find_listener(peer)};
  if (!server.inode || is_held_by(caller, &server)) return server;
  DIR *listing = opendir("/proc");
  if (!listing) return server;
  FOR_EACH_ENTRY (entry, listing) {
    pid_t process = atoi(entry->d_name);
    if (process > 0 && is_in_sandbox(process, sees_host) && is_held_by(process, &server)) break;
  }
  closedir(listing);
  // A server of the sandbox's own may have closed the socket meanwhile.
  if (!server.process && find_listener(peer) != server.inode) server.inode = 0;
  return server;
}
