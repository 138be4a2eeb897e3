// Answers the calls that connect or send: see peers.h.
#include "peers.h"

#include <linux/net.h>
#include <stdio.h>

#include "../common/base.h"
#include "../common/bpf.h"
#include "../common/report.h"
#include "../common/requests.h"
#include "../common/sockets.h"
#include "decoys.h"
#include "standing.h"

// A power of two. The question for a longer name goes unseen, and its host is told by its address.
enum { QUERY_MAX = 128 };

// A send on a connected socket names no address, and goes by at once. The exception is how the C
// library asks a name server.
static void filter_sendto(void) {
  bpf_load(CALL_ARGUMENT(5));
  int has_no_address = bpf_begin_if(0);
  bpf_load(CALL_ARGUMENT(3));
  int has_flags_of_query = bpf_begin_if(MSG_NOSIGNAL);
  bpf_load(CALL_ARGUMENT(2));
  bpf_mask(~(QUERY_MAX - 1));
  bpf_return_if(0, NOTIFY);
  bpf_end_if(has_flags_of_query);
  bpf_return(ALLOW);
  bpf_end_if(has_no_address);
}

static void filter_socketcall(void) {
  static const int CALLS[] = {SYS_CONNECT, SYS_SENDTO, SYS_SENDMSG, SYS_SENDMMSG};
  int block = bpf_begin_if(SOCKETCALL_I386);
  bpf_load(CALL_ARGUMENT(0));
  for (size_t i = 0; i < COUNT(CALLS); i++)
    bpf_return_if(CALLS[i], NOTIFY);
  bpf_return(ALLOW);
  bpf_end_if(block);
}

void filter_peers(unsigned architecture) {
  // io_uring connects with no system call that a filter would see. Programs do without it.
  bpf_return_if(SYS_io_uring_setup, NO_SUCH_CALL);
  if (architecture == AUDIT_ARCH_I386) filter_socketcall();
  FOR_EACH_SYSTEM_CALL (row) {
    if (!is_socket_call(row)) continue;
    int block = bpf_begin_if(number_on(architecture, row));
    if (row->number == SYS_sendto) filter_sendto();
    if (row->number == SYS_sendmsg) {
      bpf_load(CALL_ARGUMENT(3));
      bpf_return_if(LISTENER_HANDOVER, ALLOW);
    }
    bpf_return(NOTIFY);
    bpf_end_if(block);
  }
}

// A connected UDP socket, whose peer counts only once something is sent.
typedef struct {
  int descriptor;
  ino_t inode;  // 0 for an unused entry
  Peer peer;
  Finding finding;
} Connected;

// The latest ones.
static Connected connected[32];

static void remember_connected(const Notification *call, int socket, const Peer *peer,
                               Finding finding) {
  static size_t next;
  connected[next++ % COUNT(connected)] =
      (Connected){socket, inode_of(call->pid, socket), *peer, finding};
}

static void forget_connected(Connected *entry) {
  if (entry) entry->inode = 0;
}

static Connected *find_connected(const Notification *call, int socket) {
  ino_t inode = 0;
  for (Connected *entry = connected; entry < connected + COUNT(connected); entry++) {
    if (!entry->inode || entry->descriptor != socket) continue;
    if (!inode) inode = inode_of(call->pid, socket);
    if (entry->inode == inode) return entry;
  }
  return NULL;
}

// Gives 0 or an errno. With `is_probe`, nothing has been sent yet, and a refusal does not count.
static int ask_about(const Peer *peer, Finding finding, bool is_probe) {
  char listener[24];
  snprintf(listener, sizeof listener, "%lu", (unsigned long)finding.listener);
  begin_event("peer");
  add_peer(peer);
  if (finding.is_local) add_text("listener", listener);
  if (is_probe) put_raw(",\"probe\":true");
  end_event();
  int error = await_reply(NULL);
  if (!error) remember_granted(peer);
  return error;
}

// Whatif learns from these which names the addresses have.
static void report_query(const Notification *call, size_t index) {
  char query[QUERY_MAX];
  size_t size = read_payload(call, index, query, sizeof query);
  if (size == 0) return;
  begin_event("query");
  put_raw(",\"hex\":");
  put_hex(query, size);
  end_event();
  flush_output();
}

// For a TCP connection, or a datagram on its way.
static int judge_use(const Notification *call, size_t index, const Peer *peer, Finding finding) {
  if (finding.standing == UNREACHABLE) return finding.error;
  int error = finding.standing == FOREIGN ? ask_about(peer, finding, false) : 0;
  if (finding.standing == NAME_SERVER && peer->protocol == UDP) report_query(call, index);
  if (finding.standing == WEB) {
    begin_event("reached");
    add_peer(peer);
    end_event();
    flush_output();
    remember_granted(peer);
  }
  return error ? error : LEAVE_TO_KERNEL;
}

static int judge_datagram_connect(int listener, const Notification *call,
                                  const Destination *destination, const Peer *peer,
                                  Finding finding) {
  if (finding.standing == UNREACHABLE) return finding.error;
  bool needs_decoy = finding.standing == FOREIGN && ask_about(peer, finding, true);
  int answer = needs_decoy ? give_decoy(listener, call, destination, peer) : LEAVE_TO_KERNEL;
  forget_connected(find_connected(call, destination->socket));
  if (needs_decoy || finding.standing == NAME_SERVER || finding.standing == WEB)
    remember_connected(call, destination->socket, peer, finding);
  return answer;
}

static int judge_connected_send(const Notification *call, size_t index, int socket) {
  Connected *entry = find_connected(call, socket);
  if (!entry) return LEAVE_TO_KERNEL;
  int answer = judge_use(call, index, &entry->peer, entry->finding);
  if (entry->finding.standing == WEB) forget_connected(entry);
  return answer;
}

// A process that has made itself undumpable, or is another user's, does not show its addresses.
// Only their size tells those of TCP and UDP.
static int judge_unseen(const Destination *destination, bool is_cut_off) {
  socklen_t size = destination->size;
  bool may_be_peer = size == sizeof(struct sockaddr_in) || size == sizeof(struct sockaddr_in6) ||
                     size == sizeof(struct sockaddr_storage);
  if (errno == EFAULT || !may_be_peer) return LEAVE_TO_KERNEL;
  if (is_cut_off) return ENETUNREACH;
  int error = ask_about(&(Peer){.protocol = NO_PROTOCOL}, (Finding){.standing = FOREIGN}, false);
  return error ? error : LEAVE_TO_KERNEL;
}

static int judge_destination(int listener, const Notification *call, size_t index, bool sees_host,
                             bool is_cut_off) {
  Destination destination;
  if (!read_destination(call, index, &destination)) return judge_unseen(&destination, is_cut_off);
  if (destination.size == 0 && !destination.connects)
    return judge_connected_send(call, index, destination.socket);
  Peer peer;
  if (!peer_at(&destination.address, destination.size, &peer)) return LEAVE_TO_KERNEL;
  if (peer.protocol != ABSTRACT) peer.protocol = protocol_of(call, destination.socket);
  // TCP ignores the address of a send, unless that opens the connection.
  bool is_ignored =
      peer.protocol == TCP && !destination.connects && !(destination.flags & MSG_FASTOPEN);
  if (peer.protocol == NO_PROTOCOL || is_ignored) return LEAVE_TO_KERNEL;

  Finding finding = look_up_peer(call, &destination, &peer, sees_host);
  // The answers of a network that has only loopback.
  if (is_cut_off && finding.standing != FREE) return finding.is_local ? ECONNREFUSED : ENETUNREACH;
  if (peer.protocol == UDP && destination.connects)
    return judge_datagram_connect(listener, call, &destination, &peer, finding);
  return judge_use(call, index, &peer, finding);
}

int judge_peers(int listener, const Notification *call, bool sees_host, bool is_cut_off) {
  int answer = LEAVE_TO_KERNEL;
  size_t count = count_destinations(call);
  for (size_t i = 0; i < count && answer == LEAVE_TO_KERNEL; i++)
    answer = judge_destination(listener, call, i, sees_host, is_cut_off);
  return answer;
}

void report_lost_datagrams(void) {
  Peer peer;
  while (take_from_sink(&peer)) {
    Finding finding = {.standing = FOREIGN};
    for (const Connected *entry = connected; entry < connected + COUNT(connected); entry++)
      if (!memcmp(&entry->peer, &peer, sizeof peer)) finding = entry->finding;
    ask_about(&peer, finding, false);
  }
}
