// The mode `gateway`: tells whatif of each name that the command looks up and each connection that
// it attempts, and carries out the answers. It ends when its stdin does.
#include "gateway.h"

#include <poll.h>
#include <stdlib.h>

#include "../common/base.h"
#include "../common/report.h"
#include "../common/signals.h"
#include "../modes.h"

// The size of a DNS message without extensions, which any question fits in: RFC 1035.
enum { DNS_SIZE = 512 };

// The order of the descriptors that are polled. The resolvers' sockets follow.
enum { REQUESTS, SEGMENTS_V4, SEGMENTS_V6, FIRST_RESOLVER };

// Static, since the threads of open connections use it until the process is gone.
static Network network;

static void report_query(size_t resolver) {
  char bytes[DNS_SIZE];
  Endpoint client;
  socklen_t client_size = sizeof client;
  int fd = network.resolver_sockets[resolver];
  ssize_t size = recvfrom(fd, bytes, sizeof bytes, 0, &client.any, &client_size);
  if (size < 0 && errno == EAGAIN) return;
  if (size < 0) fail("read a DNS query", "");
  begin_event("query");
  add_number("resolver", resolver);
  add_endpoint("client", &client);
  put_raw(",\"hex\":");
  put_hex(bytes, size);
  end_event();
}

static void run_answer(const Record *request) {
  size_t resolver = number_field(request, "resolver");
  if (resolver >= network.resolvers.count) refuse_message("unknown resolver", "answer");
  Endpoint client = parse_endpoint(text_field(request, "client"));
  unsigned char bytes[2 * DNS_SIZE];
  size_t size;
  if (!decode_hex(text_field(request, "hex"), bytes, sizeof bytes, &size))
    refuse_message("malformed field", "hex");
  // If this fails, the command asks again, as for any datagram that is lost.
  sendto(network.resolver_sockets[resolver], bytes, size, 0, &client.any, size_of(&client));
}

static Ends ends_of(const Record *request) {
  return (Ends){
      .client = parse_endpoint(text_field(request, "client")),
      .server = parse_endpoint(text_field(request, "server")),
  };
}

static void run_refuse(const Record *request) {
  Ends ends = ends_of(request);
  refuse_connection(&network, &ends, number_field(request, "sequence"));
}

static void run_relay(const Record *request) {
  Ends ends = ends_of(request);
  uint32_t sequence = number_field(request, "sequence");
  start_relay(&network, &ends, sequence, endpoints_field(request, "targets"));
}

static void run_forward(const Record *request) {
  Endpoints endpoints = endpoints_field(request, "endpoints");
  report_number("forwarded", "errno", forward_ports(&network, endpoints));
  free(endpoints.items);
}

static const struct {
  const char *name;
  void (*run)(const Record *request);
  const char *keys[5];
} ANSWERS[] = {
    {"answer", run_answer, {"resolver", "client", "hex"}},
    {"forward", run_forward, {"endpoints"}},
    {"refuse", run_refuse, {"client", "server", "sequence"}},
    {"relay", run_relay, {"client", "server", "sequence", "targets"}},
};

static void follow_request(Record *request) {
  for (size_t i = 0; i < COUNT(ANSWERS); i++) {
    if (strcmp(ANSWERS[i].name, request->name)) continue;
    name_fields_by_key(request, ANSWERS[i].keys);
    ANSWERS[i].run(request);
    return;
  }
  refuse_message("unknown request", request->name);
}

// False when whatif has no more to say.
static bool serve_message(void) {
  Message message;
  if (!read_message(STDIN_FILENO, &message)) return false;
  while (has_more_records(&message)) {
    Record request = take_record(&message);
    follow_request(&request);
    free_record(&request);
  }
  free(message.bytes);
  return true;
}

static void serve(void) {
  size_t count = FIRST_RESOLVER + network.resolvers.count;
  struct pollfd *polled = checked(calloc(count, sizeof *polled));
  polled[REQUESTS].fd = STDIN_FILENO;
  polled[SEGMENTS_V4].fd = network.raw_v4;
  polled[SEGMENTS_V6].fd = network.raw_v6;
  for (size_t i = FIRST_RESOLVER; i < count; i++)
    polled[i].fd = network.resolver_sockets[i - FIRST_RESOLVER];
  for (size_t i = 0; i < count; i++)
    polled[i].events = POLLIN;

  while (flush_output()) {
    if (poll(polled, count, -1) < 0) {
      if (errno == EINTR) continue;
      fail("wait for the sandbox's network", "");
    }
    if (polled[SEGMENTS_V4].revents) receive_segment(&network, AF_INET);
    if (polled[SEGMENTS_V6].revents) receive_segment(&network, AF_INET6);
    for (size_t i = FIRST_RESOLVER; i < count; i++)
      if (polled[i].revents) report_query(i - FIRST_RESOLVER);
    if (polled[REQUESTS].revents && !serve_message()) break;
  }
  free(polled);
}

int run_gateway(void) {
  static const char *const KEYS[] = {"pid",       "userNamespace", "ownV4", "ownV6",
                                     "forwarded", "resolvers",     NULL};
  open_output(STDOUT_FILENO);
  // Ctrl-C is for the command, which may still need its connections. This covers SIGPIPE too.
  block_all_signals();
  Record attach;
  if (!read_request(STDIN_FILENO, "attach", KEYS, &attach)) return EXIT_FAILED;
  set_up_network(&network, &attach);
  report("ready");
  serve();

  // The command has ended. Its last attempts belong on the record too.
  while (receive_segment(&network, AF_INET) || receive_segment(&network, AF_INET6))
    continue;
  wait_for_uploads();
  report_number("finished", "errno", relay_error());
  _exit(flush_output() ? 0 : EXIT_FAILED);
}
