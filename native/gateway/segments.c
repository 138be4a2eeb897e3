// Watches the TCP segments that open and refuse connections in the sandbox, through raw sockets.
// whatif hears of these:
//   attempt  a SYN to another machine, or to a forwarded port. It waits for an answer.
//   closed   a port on the sandbox's loopback has refused a connection, perhaps meant for the host.
//   served   that port has now accepted one, so it was the command's own after all.
#include <linux/filter.h>
#include <netinet/ip.h>
#include <netinet/tcp.h>

#include "../common/base.h"
#include "../common/report.h"
#include "gateway.h"

// Room for an IPv4 header with all its options, and TCP's without.
enum { HEADERS_SIZE = 60 + sizeof(struct tcphdr) };
enum { FLAGS_OFFSET = 13 };

typedef struct {
  Endpoint from, to;
  struct tcphdr header;
} Segment;

// The ancillary data that holds our end's address: see ip(7) and ipv6(7).
typedef union {
  char bytes[CMSG_SPACE(sizeof(struct in6_pktinfo))];
  struct cmsghdr header;
} PacketInfo;

int open_raw_socket(int family) {
  int fd = transparent_socket(family, SOCK_RAW | SOCK_NONBLOCK, IPPROTO_TCP);
  if (fd < 0) fail("create a raw socket in the sandbox's network", "");
  // A raw socket gets the IP header with IPv4, and not with IPv6.
  struct sock_filter header_length_v4 = BPF_STMT(BPF_LDX | BPF_B | BPF_MSH, 0);
  struct sock_filter header_length_v6 = BPF_STMT(BPF_LDX | BPF_IMM, 0);
  struct sock_filter syn_or_reset[] = {
      family == AF_INET ? header_length_v4 : header_length_v6,
      BPF_STMT(BPF_LD | BPF_B | BPF_IND, FLAGS_OFFSET),
      BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, TH_SYN | TH_RST, 0, 1),
      BPF_STMT(BPF_RET | BPF_K, HEADERS_SIZE),
      BPF_STMT(BPF_RET | BPF_K, 0),
  };
  struct sock_fprog filter = {COUNT(syn_or_reset), syn_or_reset};
  if (setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof filter))
    fail("attach a filter to a raw socket", "");
  // A SYN that finds no room costs the command a second. The kernel grants what its limit allows.
  int room = 4 << 20;
  if (setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &room, sizeof room)) fail("size a raw socket", "");
  int on = 1;
  if (family == AF_INET6 && setsockopt(fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, &on, sizeof on))
    fail("ask a raw socket for addresses", "");
  return fd;
}

static bool parse_v4(const unsigned char *bytes, size_t size, Segment *segment) {
  struct iphdr ip;
  if (size < sizeof ip) return false;
  memcpy(&ip, bytes, sizeof ip);
  size_t offset = ip.ihl * 4;
  if (size < offset + sizeof segment->header) return false;
  memcpy(&segment->header, bytes + offset, sizeof segment->header);
  segment->from.v4.sin_port = segment->header.th_sport;
  segment->to.v4 = (struct sockaddr_in){
      .sin_family = AF_INET, .sin_port = segment->header.th_dport, .sin_addr = {ip.daddr}};
  return true;
}

static bool parse_v6(const struct msghdr *message, size_t size, Segment *segment) {
  const struct cmsghdr *info = CMSG_FIRSTHDR(message);
  if (!info || size < sizeof segment->header) return false;
  memcpy(&segment->header, message->msg_iov->iov_base, sizeof segment->header);
  segment->from.v6.sin6_port = segment->header.th_sport;
  segment->to.v6 =
      (struct sockaddr_in6){.sin6_family = AF_INET6, .sin6_port = segment->header.th_dport};
  memcpy(&segment->to.v6.sin6_addr, CMSG_DATA(info), sizeof(struct in6_addr));
  return true;
}

static bool is_forwarded(const Network *network, const Endpoint *endpoint) {
  for (size_t i = 0; i < network->forwarded.count; i++)
    if (is_same_endpoint(&network->forwarded.items[i], endpoint)) return true;
  return false;
}

// Whether the sandbox's own kernel answers for this endpoint.
static bool is_inside(const Network *network, const Endpoint *endpoint) {
  if (is_loopback(endpoint)) return !is_forwarded(network, endpoint);
  if (is_v4(endpoint)) return endpoint->v4.sin_addr.s_addr == network->own_v4.v4.sin_addr.s_addr;
  return IN6_ARE_ADDR_EQUAL(&endpoint->v6.sin6_addr, &network->own_v6.v6.sin6_addr);
}

static void report_attempt(const Segment *syn) {
  begin_event("attempt");
  add_endpoint("client", &syn->from);
  add_endpoint("server", &syn->to);
  add_number("sequence", ntohl(syn->header.th_seq));
  end_event();
}

// Each port is reported once or twice, however many connections the command makes to itself.
static void report_own_answer(const Segment *answer) {
  static enum { UNSEEN, CLOSED, SERVED } __attribute__((packed)) ports[UINT16_MAX + 1];
  uint16_t port = port_of(&answer->from);
  bool is_accepted = answer->header.th_flags & TH_SYN;
  // The reset of a connection that was open has a sequence number.
  bool is_refused = !is_accepted && answer->header.th_seq == 0;
  if (is_accepted) {
    if (ports[port] == CLOSED) report_number("served", "port", port);
    ports[port] = SERVED;
  } else if (is_refused && ports[port] == UNSEEN) {
    begin_event("closed");
    add_endpoint("server", &answer->from);
    end_event();
    ports[port] = CLOSED;
  }
}

bool receive_segment(const Network *network, int family) {
  int fd = family == AF_INET ? network->raw_v4 : network->raw_v6;
  if (fd < 0) return false;
  unsigned char bytes[HEADERS_SIZE];
  Segment segment;
  PacketInfo info;
  struct iovec data = {bytes, sizeof bytes};
  struct msghdr message = {
      .msg_name = &segment.from,
      .msg_namelen = sizeof segment.from,
      .msg_iov = &data,
      .msg_iovlen = 1,
      .msg_control = &info,
      .msg_controllen = sizeof info,
  };
  ssize_t size = recvmsg(fd, &message, 0);
  if (size < 0 && errno == EAGAIN) return false;
  if (size < 0) fail("read from a raw socket", "");

  bool is_whole =
      family == AF_INET ? parse_v4(bytes, size, &segment) : parse_v6(&message, size, &segment);
  if (!is_whole) return true;
  int flags = segment.header.th_flags & (TH_SYN | TH_ACK | TH_RST);
  if (flags == TH_SYN && !is_inside(network, &segment.to))
    report_attempt(&segment);
  else if (flags & TH_ACK && is_loopback(&segment.from) && is_inside(network, &segment.from))
    report_own_answer(&segment);
  return true;
}

static uint32_t sum_words(const void *bytes, size_t size) {
  uint32_t sum = 0;
  for (const unsigned char *at = bytes; size > 0; at += 2, size -= 2)
    sum += at[0] << 8 | at[1];
  return sum;
}

static uint32_t sum_address(const Endpoint *endpoint) {
  if (is_v4(endpoint)) return sum_words(&endpoint->v4.sin_addr, sizeof endpoint->v4.sin_addr);
  return sum_words(&endpoint->v6.sin6_addr, sizeof endpoint->v6.sin6_addr);
}

// Over the header and a pseudo-header of addresses, protocol and length: RFC 9293, section 3.1.
static uint16_t checksum_of(const struct tcphdr *header, const Ends *ends) {
  uint32_t sum = sum_address(&ends->client) + sum_address(&ends->server);
  sum += IPPROTO_TCP + sizeof *header + sum_words(header, sizeof *header);
  while (sum > UINT16_MAX)
    sum = (sum & UINT16_MAX) + (sum >> 16);
  return htons(~sum);
}

// Gives the length of the ancillary data.
static size_t set_source(PacketInfo *info, const Endpoint *source) {
  struct in_pktinfo v4 = {.ipi_spec_dst = source->v4.sin_addr};
  struct in6_pktinfo v6 = {.ipi6_addr = source->v6.sin6_addr};
  size_t size = is_v4(source) ? sizeof v4 : sizeof v6;
  info->header.cmsg_level = is_v4(source) ? IPPROTO_IP : IPPROTO_IPV6;
  info->header.cmsg_type = is_v4(source) ? IP_PKTINFO : IPV6_PKTINFO;
  info->header.cmsg_len = CMSG_LEN(size);
  memcpy(CMSG_DATA(&info->header), is_v4(source) ? (void *)&v4 : (void *)&v6, size);
  return CMSG_SPACE(size);
}

void refuse_connection(const Network *network, const Ends *ends, uint32_t sequence) {
  struct tcphdr reset = {
      .th_sport = htons(port_of(&ends->server)),
      .th_dport = htons(port_of(&ends->client)),
      .th_ack = htonl(sequence + 1),
      .th_off = sizeof reset / 4,
      .th_flags = TH_RST | TH_ACK,
  };
  reset.th_sum = checksum_of(&reset, ends);

  // For a raw IPv6 socket, the port field means a protocol.
  Endpoint to = ends->client;
  if (!is_v4(&to)) to.v6.sin6_port = 0;
  PacketInfo info = {.bytes = {0}};
  struct iovec data = {&reset, sizeof reset};
  struct msghdr message = {
      .msg_name = &to,
      .msg_namelen = size_of(&to),
      .msg_iov = &data,
      .msg_iovlen = 1,
      .msg_control = &info,
      .msg_controllen = set_source(&info, &ends->server),
  };
  // If this fails, the command's connect times out, which is a refusal too.
  sendmsg(is_v4(&to) ? network->raw_v4 : network->raw_v6, &message, 0);
}
