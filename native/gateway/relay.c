// Carries one allowed connection. A thread connects to the real server from the host's network,
// completes the command's connect only then, and splices the bytes both ways without reading them.
#include <fcntl.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "../common/base.h"
#include "../common/report.h"
#include "gateway.h"

enum {
  // An address that stays silent this long gives way to the server's next one.
  NEXT_ADDRESS_SECONDS = 2,
  HANDSHAKE_SECONDS = 10,
  LAST_UPLOADS_MS = 10000,
  STACK_SIZE = 256 << 10,
  MOST_PER_SPLICE = 1 << 20,
  LONG_TRANSFER = 16 << 20,
};

typedef struct {
  const Network *network;
  Ends ends;
  uint32_t sequence;
  Endpoints targets;
} Relay;

// One direction of a connection. splice(2) needs a pipe between two sockets.
typedef struct {
  int from, to;
  int pipe[2];
  size_t in_pipe;
  size_t total;
  bool has_ended;
} Stream;

static atomic_int open_uploads;
static atomic_int latest_error;

int relay_error(void) {
  return latest_error;
}

static int set_option(int fd, int level, int name, int value) {
  return setsockopt(fd, level, name, &value, sizeof value);
}

// With 0 seconds, it waits as long as the kernel does.
static int connect_within(int fd, const Endpoint *target, int seconds) {
  struct timeval limit = {.tv_sec = seconds};
  if (setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof limit)) return -1;
  if (!connect(fd, &target->any, size_of(target))) return 0;
  // Ctrl-Z and `fg` interrupt a call that has a time limit, and a second one goes on waiting.
  while (errno == EINTR)
    if (!connect(fd, &target->any, size_of(target))) return 0;
  return -1;
}

static int connect_to_server(Endpoints targets) {
  for (size_t i = 0; i < targets.count; i++) {
    int fd = socket(targets.items[i].any.sa_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0 && errno != EAFNOSUPPORT) latest_error = errno;
    if (fd < 0) continue;
    bool is_last = i + 1 == targets.count;
    if (!connect_within(fd, &targets.items[i], is_last ? 0 : NEXT_ADDRESS_SECONDS)) return fd;
    close(fd);
  }
  return -1;
}

// The command may have a server of its own on this port, for all addresses. In repair mode a bind
// passes over that conflict, and SO_REUSEADDR lets such a server start later.
static int bind_regardless(int fd, const Endpoint *endpoint) {
  if (set_option(fd, IPPROTO_TCP, TCP_REPAIR, 1)) return -1;
  if (bind(fd, &endpoint->any, size_of(endpoint))) return -1;
  if (set_option(fd, IPPROTO_TCP, TCP_REPAIR, 0)) return -1;
  return set_option(fd, SOL_SOCKET, SO_REUSEADDR, 1);
}

// Loopback has no congestion, and BBR's pacing would cost more than all the rest of the relay. Reno
// is in every kernel, and open to every user.
static int send_unpaced(int fd) {
  return setsockopt(fd, IPPROTO_TCP, TCP_CONGESTION, "reno", strlen("reno"));
}

// The command's socket has sent its SYN and waits. Connecting to it from the endpoint that it asked
// for is a simultaneous open (RFC 9293, section 3.5), which needs no listener.
static int connect_to_command(const Network *network, const Ends *ends) {
  int fd = -1;
  if (!setns(network->namespace, CLONE_NEWNET))
    fd = transparent_socket(ends->server.any.sa_family, SOCK_STREAM, 0);
  if (fd < 0 || send_unpaced(fd) || bind_regardless(fd, &ends->server))
    latest_error = errno;
  else if (!connect_within(fd, &ends->client, HANDSHAKE_SECONDS))
    return fd;
  // A connect that fails means that the command has given up meanwhile.
  close_quietly(fd);
  return -1;
}

// Only a long transfer gets a large pipe, since all of a user's pipes share one allowance. Where
// that is spent, the usual size does too.
static void count_bytes(Stream *stream, size_t bytes) {
  bool was_short = stream->total < LONG_TRANSFER;
  stream->total += bytes;
  if (was_short && stream->total >= LONG_TRANSFER)
    fcntl(stream->pipe[1], F_SETPIPE_SZ, MOST_PER_SPLICE);
}

// Moves what can be moved now. Gives 1 if that was anything, 0 if not, and -1 for a broken socket.
static int advance(Stream *stream) {
  if (stream->has_ended) return 0;
  if (stream->in_pipe == 0) {
    ssize_t got =
        splice(stream->from, NULL, stream->pipe[1], NULL, MOST_PER_SPLICE, SPLICE_F_NONBLOCK);
    if (got < 0) return errno == EAGAIN ? 0 : -1;
    stream->has_ended = got == 0;
    if (stream->has_ended) return 0;
    stream->in_pipe = got;
    count_bytes(stream, got);
  }
  ssize_t sent =
      splice(stream->pipe[0], NULL, stream->to, NULL, stream->in_pipe, SPLICE_F_NONBLOCK);
  if (sent < 0) return errno == EAGAIN ? 0 : -1;
  stream->in_pipe -= sent;
  return 1;
}

// The same, and passes the end on too. False for a broken socket.
static bool forward(Stream *stream) {
  if (advance(stream) < 0) return false;
  return !stream->has_ended || !shutdown(stream->to, SHUT_WR);
}

static struct pollfd awaited_by(const Stream *stream) {
  if (stream->has_ended) return (struct pollfd){.fd = -1};
  if (stream->in_pipe > 0) return (struct pollfd){.fd = stream->to, .events = POLLOUT};
  return (struct pollfd){.fd = stream->from, .events = POLLIN};
}

// Passes on what a socket had received before it broke, such as a server's reason for hanging up.
// It then reads as ended, which must not be passed on.
static void drain(Stream *stream) {
  while (advance(stream) > 0)
    continue;
}

// Until both directions have ended. False if a socket broke.
static bool carry(Stream *upload, Stream *download) {
  bool is_whole = true;
  bool is_uploading = true;
  while (is_whole && !(upload->has_ended && download->has_ended)) {
    struct pollfd awaited[] = {awaited_by(upload), awaited_by(download)};
    if (poll(awaited, COUNT(awaited), -1) < 0) is_whole = errno == EINTR;
    if (is_whole && awaited[0].revents) is_whole = forward(upload);
    if (is_whole && awaited[1].revents) is_whole = forward(download);
    if (is_uploading && upload->has_ended) {
      is_uploading = false;
      open_uploads--;
    }
  }
  if (!is_whole) {
    drain(upload);
    drain(download);
  }
  if (is_uploading) open_uploads--;
  return is_whole;
}

static int prepare_stream(Stream *stream) {
  if (fcntl(stream->from, F_SETFL, O_NONBLOCK)) return -1;
  // The sender has decided already whether to wait for more.
  if (set_option(stream->to, IPPROTO_TCP, TCP_NODELAY, 1)) return -1;
  return pipe2(stream->pipe, O_CLOEXEC);
}

// With a reset, neither side takes half of a transfer for the whole.
static void close_stream(Stream *stream, bool with_reset) {
  struct linger at_once = {.l_onoff = 1, .l_linger = 0};
  if (with_reset) setsockopt(stream->from, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
  close(stream->from);
  close_quietly(stream->pipe[0]);
  close_quietly(stream->pipe[1]);
}

static void join_sockets(int command, int server) {
  Stream upload = {.from = command, .to = server, .pipe = {-1, -1}};
  Stream download = {.from = server, .to = command, .pipe = {-1, -1}};
  bool is_whole = false;
  if (prepare_stream(&upload) || prepare_stream(&download)) {
    latest_error = errno;
    open_uploads--;
  } else {
    is_whole = carry(&upload, &download);
  }
  close_stream(&upload, !is_whole);
  close_stream(&download, !is_whole);
}

static void give_up(Relay *relay) {
  refuse_connection(relay->network, &relay->ends, relay->sequence);
  free(relay->targets.items);
  free(relay);
}

static void *run_relay(void *argument) {
  Relay *relay = argument;
  int server = connect_to_server(relay->targets);
  // Counted from before the command can send, since it may exit right after that.
  open_uploads++;
  int command = server < 0 ? -1 : connect_to_command(relay->network, &relay->ends);
  if (command < 0) {
    open_uploads--;
    close_quietly(server);
    give_up(relay);
    return NULL;
  }
  free(relay->targets.items);
  free(relay);
  join_sockets(command, server);
  return NULL;
}

void start_relay(const Network *network, const Ends *ends, uint32_t sequence, Endpoints targets) {
  Relay *relay = checked(malloc(sizeof *relay));
  *relay = (Relay){network, *ends, sequence, targets};
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
  pthread_attr_setstacksize(&attributes, STACK_SIZE);
  pthread_t thread;
  int error = pthread_create(&thread, &attributes, run_relay, relay);
  pthread_attr_destroy(&attributes);
  if (!error) return;
  latest_error = error;
  give_up(relay);
}

void wait_for_uploads(void) {
  long long deadline = now_ms() + LAST_UPLOADS_MS;
  while (open_uploads > 0 && now_ms() < deadline)
    usleep(1000);
  if (open_uploads > 0) latest_error = ETIMEDOUT;
}
