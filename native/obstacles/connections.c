// Deals with a connect to a socket of the host: see obstacles.h.
#include <fcntl.h>
#include <stdio.h>
#include <sys/socket.h>

#include "../common/base.h"
#include "../common/bpf.h"
#include "../common/listening.h"
#include "../lookup/broker.h"
#include "obstacles.h"
#include "process.h"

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
bool connect_to_broker(int listener, const Notification *call) {
  char path[SOCKET_PATH_MAX];
  if (call->data.arch != NATIVE_ARCHITECTURE || call->data.nr != SYS_connect) return false;
  if (!read_connect_path(call, path) || !service_at(path)) return false;
  int number = call->data.args[0];
  char info[32];
  snprintf(info, sizeof info, "fdinfo/%d", number);
  unsigned flags;
  if (!read_proc_number(call, info, "flags: %o", &flags)) return false;

  int pair[2];
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair)) return false;
  bool is_connected = has_broker_take(call, path, pair[0]) &&
                      give_descriptor(listener, call, pair[1], number, flags) >= 0;
  close(pair[0]);
  close(pair[1]);
  if (is_connected) answer_call(listener, call, 0);
  return is_connected;
}

static void report_unreached(int file) {
  char link[PROC_LINK_MAX], path[PATH_MAX];
  snprintf(link, sizeof link, "/proc/self/fd/%d", file);
  ssize_t length = readlink(link, path, sizeof path - 1);
  if (length <= 0) return;
  path[length] = 0;
  report_obstacle("unreached", path);
}

// Seen through an overlay, a socket of the host is a file that nobody listens at. One that the
// command has made, or that is shared, has its listener.
bool meet_socket_behind_overlay(int listener, const Notification *call) {
  char path[SOCKET_PATH_MAX];
  // Spares a busy client of the command's own server the look below.
  static char last_reached[SOCKET_PATH_MAX];
  if (!read_connect_path(call, path) || !strcmp(path, last_reached)) return false;
  // Many programs try nscd, which most machines lack.
  if (service_at(path) && !has_broker()) return false;
  int file = open_as_caller(call, path, O_PATH);
  if (file < 0) return false;
  bool is_refused = !has_listener(file);
  if (!is_refused && *path == '/') strcpy(last_reached, path);
  bool has_answered = is_refused && connect_to_broker(listener, call);
  if (is_refused && !has_answered) report_unreached(file);
  close(file);
  return has_answered;
}
