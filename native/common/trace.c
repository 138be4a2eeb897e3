// Turns a stopped system call into "read", "write" and "connect" events: see trace.h.
#include "trace.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <stdio.h>

#include "base.h"
#include "destination.h"
#include "report.h"

// A call on a descriptor is not: the open has been.
bool is_traced(const SystemCall *row) {
  return row->number != NONE && row->path != NONE;
}

// The call's use of its path, as the flags of an open that would do the same.
static bool read_access(const Notification *call, const SystemCall *row,
                        unsigned long long *flags) {
  if (row->effect == OPENS) return read_flags(call, row, flags);
  *flags = row->effect == READS || row->effect == LINKS_FROM ? O_RDONLY : O_WRONLY;
  return true;
}

static void trace_path(const Notification *call, const SystemCall *row) {
  char path[PATH_MAX];
  if (!read_path(call, row->path, path) || !*path) return;
  char start[PROC_LINK_MAX];
  name_start_directory(call, row->dir, path, start);
  char absolute[2 * PATH_MAX + 2];
  ssize_t length = readlink(start, absolute, PATH_MAX);
  if (length <= 0) return;
  absolute[length] = '/';
  strcpy(absolute + length + 1, path);

  unsigned long long flags;
  if (!read_access(call, row, &flags)) return;
  bool reads = (flags & O_ACCMODE) != O_WRONLY;
  bool writes = (flags & O_ACCMODE) != O_RDONLY || flags & (O_CREAT | O_TRUNC);
  if (reads) report_text("read", "path", absolute);
  if (writes) report_text("write", "path", absolute);
}

// False for an address that does not lead out of the sandbox.
static bool format_peer(const SocketAddress *peer, char *text, size_t size) {
  char host[INET6_ADDRSTRLEN];
  switch (peer->any.sa_family) {
    case AF_INET:
      inet_ntop(AF_INET, &peer->v4.sin_addr, host, sizeof host);
      snprintf(text, size, "%s:%u", host, ntohs(peer->v4.sin_port));
      return true;
    case AF_INET6:
      inet_ntop(AF_INET6, &peer->v6.sin6_addr, host, sizeof host);
      snprintf(text, size, "[%s]:%u", host, ntohs(peer->v6.sin6_port));
      return true;
    case AF_UNIX:
      // Only abstract sockets, whose name begins with a NUL, lead out.
      if (peer->local.sun_path[0]) return false;
      snprintf(text, size, "@%s", peer->local.sun_path + 1);
      return true;
    default:
      return false;
  }
}

static void trace_peer(const Notification *call, size_t index) {
  Destination destination;
  char text[sizeof destination.address + 16];
  if (read_destination(call, index, &destination) &&
      format_peer(&destination.address, text, sizeof text))
    report_text("connect", "peer", text);
}

void trace_call(const Notification *call) {
  for (size_t i = 0; i < count_destinations(call); i++)
    trace_peer(call, i);
  FOR_EACH_ROW_OF (row, call) {
    if (is_traced(row) && !is_socket_call(row)) trace_path(call, row);
  }
}
