// Deals with a call that names a socket file of the host: see obstacles.h.
#include <fcntl.h>
#include <stdio.h>
#include <sys/socket.h>

#include "../common/base.h"
#include "../common/caller_state.h"
#include "../common/listening.h"
#include "../common/report.h"
#include "../lookup/broker.h"
#include "obstacles.h"

static bool has_broker_take(const Notification *call, const char *path, int socket) {
  unsigned effective_uid;
  if (!read_proc_number(call, "status", "Uid: %*u %u", &effective_uid)) return false;
  Client client = {
      .socket = socket,
      .passwd = open_as_caller(call, "/etc/passwd", O_RDONLY | O_NONBLOCK | O_NOCTTY),
      .group = open_as_caller(call, "/etc/group", O_RDONLY | O_NONBLOCK | O_NOCTTY),
  };
  bool is_taken = send_to_broker(path, effective_uid, &client);
  close_quietly(client.passwd);
  close_quietly(client.group);
  return is_taken;
}

// The caller's socket is replaced with one that is connected to the broker.
static bool connect_to_broker(int listener, const Notification *call,
                              const Destination *destination) {
  const char *path = socket_file_of(destination);
  if (!destination->connects || !service_at(path)) return false;
  int pair[2];
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair)) return false;
  bool is_connected = has_broker_take(call, path, pair[0]) &&
                      replace_descriptor(listener, call, pair[1], destination->socket);
  close(pair[0]);
  close(pair[1]);
  return is_connected;
}

int refuse_socket_file(int listener, const Notification *call, const Destination *destination,
                       const char *canonical) {
  if (connect_to_broker(listener, call, destination)) return 0;
  report_obstacle("unreached", canonical);
  return ECONNREFUSED;
}

// Seen through an overlay, a socket of the host is a file that nobody listens at. One that the
// command has made, or that is shared, has its listener.
int meet_socket_behind_overlay(int listener, const Notification *call,
                               const Destination *destination) {
  const char *path = socket_file_of(destination);
  // Spares a busy client of the command's own server the look below.
  static char last_reached[sizeof(SocketAddress)];
  // Many programs try nscd, which most machines lack.
  if (!strcmp(path, last_reached) || (service_at(path) && !has_broker())) return LEAVE_TO_KERNEL;
  int file = open_as_caller(call, path, O_PATH);
  if (file < 0) return LEAVE_TO_KERNEL;
  char link[PROC_LINK_MAX], canonical[PATH_MAX] = "";
  snprintf(link, sizeof link, "/proc/self/fd/%d", file);
  bool is_refused = !has_listener(file) && readlink(link, canonical, sizeof canonical - 1) > 0;
  close(file);
  if (!is_refused && *path == '/') strcpy(last_reached, path);
  bool is_brokered = is_refused && !refuse_socket_file(listener, call, destination, canonical);
  // The kernel has the errno for what is no socket, or is closed to the caller.
  return is_brokered ? 0 : LEAVE_TO_KERNEL;
}
