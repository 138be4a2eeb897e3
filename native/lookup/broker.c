// Relays look-ups, with a thread for each connection: see broker.h.
#include "broker.h"

#include <poll.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/un.h>

#include "../common/base.h"
#include "../common/report.h"

// What the broker is sent, together with the client's descriptors.
typedef struct {
  struct sockaddr_un address;
  uid_t uid;
} Order;

typedef struct {
  Order order;
  Client client;
} Connection;

typedef union {
  char bytes[CMSG_SPACE(sizeof(Client))];
  struct cmsghdr header;
} Rights;

static int to_broker = -1;

static bool send_all(int socket, const char *bytes, size_t size) {
  return send(socket, bytes, size, MSG_NOSIGNAL) == (ssize_t)size;
}

// Services show an account's secrets only to root and to that user, so root's broker must ask as
// the process that wants to know. The C library's seteuid would change every thread.
static int connect_as_user(const Order *order) {
  if (order->uid != geteuid() && syscall(SYS_setresuid, -1, order->uid, -1)) return -1;
  int server = socket(AF_UNIX, SOCK_STREAM, 0);
  if (server < 0) return -1;
  if (!connect(server, (const struct sockaddr *)&order->address, sizeof order->address))
    return server;
  close(server);
  return -1;
}

static bool pass_answer_on(int server, int client) {
  char bytes[LONGEST_REQUEST];
  ssize_t size = recv(server, bytes, sizeof bytes, 0);
  return size > 0 && send_all(client, bytes, size);
}

// A client takes a hang-up as it takes a service that is down, and tries its next source.
static void relay(const Service *service, const Connection *connection) {
  const Client *client = &connection->client;
  struct pollfd ends[] = {{client->socket, POLLIN, 0}, {-1, POLLIN, 0}};
  struct pollfd *asker = &ends[0], *server = &ends[1];
  while (poll(ends, COUNT(ends), -1) > 0 && !(asker->revents & POLLHUP)) {
    if (server->revents && !pass_answer_on(server->fd, client->socket)) break;
    if (!asker->revents) continue;
    Query query = {.size = 0};
    if (service->take_lookup(client, &query)) {
      if (server->fd < 0) server->fd = connect_as_user(&connection->order);
      if (!send_all(server->fd, query.bytes, query.size)) break;
    } else {
      // The answers to earlier requests may still be on their way.
      asker->events = 0;
      if (shutdown(server->fd, SHUT_WR) || query.size > 0) break;
    }
  }
  close_quietly(server->fd);
}

static void end_connection(Connection *connection) {
  close_quietly(connection->client.socket);
  close_quietly(connection->client.passwd);
  close_quietly(connection->client.group);
  free(connection);
}

static void *serve_connection(void *argument) {
  Connection *connection = argument;
  const Service *service = service_at(connection->order.address.sun_path);
  if (service) relay(service, connection);
  end_connection(connection);
  return NULL;
}

// NULL when the helper is gone.
static Connection *receive_connection(int orders) {
  Order order;
  Rights rights;
  struct iovec data = {&order, sizeof order};
  struct msghdr message = {
      .msg_iov = &data, .msg_iovlen = 1, .msg_control = &rights, .msg_controllen = sizeof rights};
  if (recvmsg(orders, &message, 0) != sizeof order) return NULL;
  Connection *connection = malloc(sizeof *connection);
  if (!connection) return NULL;
  *connection = (Connection){order, {-1, -1, -1}};
  if (CMSG_FIRSTHDR(&message))
    memcpy(&connection->client, CMSG_DATA(&rights.header), rights.header.cmsg_len - CMSG_LEN(0));
  return connection;
}

static _Noreturn void run_broker(int orders) {
  while (true) {
    Connection *connection = receive_connection(orders);
    if (!connection) break;
    pthread_t thread;
    bool is_served = connection->client.socket >= 0 &&
                     !pthread_create(&thread, NULL, serve_connection, connection);
    if (is_served)
      pthread_detach(thread);
    else
      end_connection(connection);
  }
  _exit(0);
}

void start_broker(int control) {
  if (!host_has_services()) return;
  int pair[2];
  if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, pair))
    fail("create a socket pair for look-ups", "");
  pid_t broker = fork();
  if (broker < 0) fail("fork the broker of look-ups", "");
  if (broker == 0) {
    close(pair[0]);
    for (int fd = 0; fd <= control; fd++)
      if (fd != pair[1]) close(fd);
    run_broker(pair[1]);
  }
  close(pair[1]);
  to_broker = pair[0];
}

bool has_broker(void) {
  return to_broker >= 0;
}

bool send_to_broker(const char *path, uid_t uid, const Client *client) {
  Order order;
  memset(&order, 0, sizeof order);
  order.address.sun_family = AF_UNIX;
  order.uid = uid;
  snprintf(order.address.sun_path, sizeof order.address.sun_path, "%s", path);

  bool has_files = client->passwd >= 0 && client->group >= 0;
  size_t size = has_files ? sizeof *client : sizeof client->socket;
  Rights rights = {.bytes = {0}};
  rights.header.cmsg_len = CMSG_LEN(size);
  rights.header.cmsg_level = SOL_SOCKET;
  rights.header.cmsg_type = SCM_RIGHTS;
  memcpy(CMSG_DATA(&rights.header), client, size);
  struct iovec data = {&order, sizeof order};
  struct msghdr message = {.msg_iov = &data,
                           .msg_iovlen = 1,
                           .msg_control = &rights,
                           .msg_controllen = CMSG_SPACE(size)};
  return sendmsg(to_broker, &message, MSG_NOSIGNAL) == sizeof order;
}
