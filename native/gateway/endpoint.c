// An address with a port, of either family: see gateway.h.
#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>

#include "../common/base.h"
#include "../common/report.h"
#include "gateway.h"

socklen_t size_of(const Endpoint *endpoint) {
  return is_v4(endpoint) ? sizeof endpoint->v4 : sizeof endpoint->v6;
}

uint16_t port_of(const Endpoint *endpoint) {
  return ntohs(is_v4(endpoint) ? endpoint->v4.sin_port : endpoint->v6.sin6_port);
}

bool is_same_endpoint(const Endpoint *one, const Endpoint *other) {
  if (is_v4(one) != is_v4(other) || port_of(one) != port_of(other)) return false;
  if (is_v4(one)) return one->v4.sin_addr.s_addr == other->v4.sin_addr.s_addr;
  return IN6_ARE_ADDR_EQUAL(&one->v6.sin6_addr, &other->v6.sin6_addr);
}

bool is_loopback(const Endpoint *endpoint) {
  if (is_v4(endpoint)) return ntohl(endpoint->v4.sin_addr.s_addr) >> 24 == IN_LOOPBACKNET;
  return IN6_IS_ADDR_LOOPBACK(&endpoint->v6.sin6_addr);
}

Endpoint parse_endpoint(const char *text) {
  char address[INET6_ADDRSTRLEN];
  uint16_t port;
  if (sscanf(text, "%45s %hu", address, &port) != 2) refuse_message("malformed endpoint", text);
  Endpoint v4 = {.v4 = {.sin_family = AF_INET, .sin_port = htons(port)}};
  if (inet_pton(AF_INET, address, &v4.v4.sin_addr) == 1) return v4;
  Endpoint v6 = {.v6 = {.sin6_family = AF_INET6, .sin6_port = htons(port)}};
  if (inet_pton(AF_INET6, address, &v6.v6.sin6_addr) == 1) return v6;
  refuse_message("malformed address", text);
}

void add_endpoint(const char *key, const Endpoint *endpoint) {
  char address[INET6_ADDRSTRLEN];
  if (is_v4(endpoint))
    inet_ntop(AF_INET, &endpoint->v4.sin_addr, address, sizeof address);
  else
    inet_ntop(AF_INET6, &endpoint->v6.sin6_addr, address, sizeof address);
  char text[sizeof address + sizeof " 65535"];
  snprintf(text, sizeof text, "%s %u", address, port_of(endpoint));
  add_text(key, text);
}

Endpoints endpoints_field(const Record *record, const char *key) {
  char **texts = list_field(record, key);
  Endpoints endpoints = {.count = list_length(texts)};
  endpoints.items = checked(calloc(endpoints.count + 1, sizeof *endpoints.items));
  for (size_t i = 0; i < endpoints.count; i++)
    endpoints.items[i] = parse_endpoint(texts[i]);
  free(texts);
  return endpoints;
}

int transparent_socket(int family, int type, int protocol) {
  int fd = socket(family, type | SOCK_CLOEXEC, protocol);
  if (fd < 0) return -1;
  int on = 1;
  int result = family == AF_INET ? setsockopt(fd, IPPROTO_IP, IP_TRANSPARENT, &on, sizeof on)
                                 : setsockopt(fd, IPPROTO_IPV6, IPV6_TRANSPARENT, &on, sizeof on);
  if (result == 0) return fd;
  close_quietly(fd);
  return -1;
}
