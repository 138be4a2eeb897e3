// Sets up the sandbox's network namespace, so that an attempt to connect to any other machine waits
// for the gateway's answer.
//
// Every address is routed to the loopback interface, by a route that is not of the type "local".
// The kernel then shows a SYN to raw sockets, and does nothing else with it: it sends no reset for
// such an address, and a server that listens on all addresses cannot answer from it.
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <net/route.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/stat.h>

#include "../common/base.h"
#include "../common/report.h"
#include "gateway.h"

// The same in every network namespace.
enum { LOOPBACK_INDEX = 1 };

// Both of these are in kernel headers that clash with the C library's.
enum { ROUTE_IS_ANYCAST = 0x00100000 };  // RTF_ANYCAST
typedef struct {
  struct in6_addr address;
  uint32_t prefix_length;
  int interface;
} AddressRequest;  // struct in6_ifreq

// The route needs a source address, and 127.0.0.1 does not count as one.
static void route_v4(const Endpoint *own) {
  int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  if (fd < 0) fail("create a socket to set up the network", "");
  struct ifreq request = {.ifr_name = "lo:whatif"};
  memcpy(&request.ifr_addr, &own->v4, sizeof own->v4);
  if (ioctl(fd, SIOCSIFADDR, &request)) fail("give the sandbox an address", "");
  struct sockaddr_in mask = {.sin_family = AF_INET, .sin_addr = {INADDR_NONE}};
  memcpy(&request.ifr_netmask, &mask, sizeof mask);
  if (ioctl(fd, SIOCSIFNETMASK, &request)) fail("set the sandbox's netmask", "");

  struct rtentry route = {
      .rt_dst = {.sa_family = AF_INET},
      .rt_genmask = {.sa_family = AF_INET},
      .rt_flags = RTF_UP,
      .rt_dev = "lo",
  };
  if (ioctl(fd, SIOCADDRT, &route)) fail("add the sandbox's default route", "");
  close(fd);
}

// False where IPv6 is not built in, or is turned off.
static bool route_v6(const Endpoint *own) {
  int fd = socket(AF_INET6, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  if (fd < 0 && errno == EAFNOSUPPORT) return false;
  if (fd < 0) fail("create a socket to set up IPv6", "");
  AddressRequest request = {own->v6.sin6_addr, 128, LOOPBACK_INDEX};
  if (ioctl(fd, SIOCSIFADDR, &request)) {
    if (errno != EACCES) fail("give the sandbox an IPv6 address", "");
    close(fd);
    return false;
  }
  // IPv6 turns a route to the loopback interface into "unreachable" unless it is local or anycast.
  struct in6_rtmsg route = {
      .rtmsg_type = RTN_ANYCAST,
      .rtmsg_flags = RTF_UP | ROUTE_IS_ANYCAST,
      .rtmsg_ifindex = LOOPBACK_INDEX,
  };
  if (ioctl(fd, SIOCADDRT, &route)) fail("add the sandbox's default route for IPv6", "");
  close(fd);
  return true;
}

// A closed port on loopback answers with a reset at once. A listener that drops every segment keeps
// the command waiting instead, as any other address does. Gives that listener, or -1.
static int reserve_port(const Endpoint *endpoint) {
  static struct sock_filter drop_all[] = {BPF_STMT(BPF_RET | BPF_K, 0)};
  struct sock_fprog filter = {COUNT(drop_all), drop_all};
  int fd = transparent_socket(endpoint->any.sa_family, SOCK_STREAM, 0);
  if (fd < 0) return -1;
  if (!setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof filter) &&
      !bind(fd, &endpoint->any, size_of(endpoint)) && !listen(fd, 1))
    return fd;
  int error = errno;
  close(fd);
  errno = error;
  return -1;
}

// All or none, and for good. Gives 0 or an errno. Call it inside the namespace.
static int reserve_ports(const Network *network, Endpoints endpoints) {
  int *listeners = checked(calloc(endpoints.count + 1, sizeof *listeners));
  size_t count = 0;
  int error = 0;
  for (size_t i = 0; i < endpoints.count && !error; i++) {
    if (network->raw_v6 < 0 && !is_v4(&endpoints.items[i])) continue;
    listeners[count] = reserve_port(&endpoints.items[i]);
    if (listeners[count] < 0)
      error = errno;
    else
      count++;
  }
  while (error && count > 0)
    close(listeners[--count]);
  free(listeners);
  return error;
}

static int open_resolver(const Endpoint *endpoint) {
  int fd = transparent_socket(endpoint->any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK, 0);
  if (fd < 0) fail("create the sandbox's name server", "");
  if (bind(fd, &endpoint->any, size_of(endpoint))) fail("bind the sandbox's name server", "");
  return fd;
}

static void *set_up_inside(void *argument) {
  Network *network = argument;
  if (setns(network->namespace, CLONE_NEWNET)) fail("enter the sandbox's network", "");
  route_v4(&network->own_v4);
  bool has_v6 = route_v6(&network->own_v6);
  network->raw_v4 = open_raw_socket(AF_INET);
  network->raw_v6 = has_v6 ? open_raw_socket(AF_INET6) : -1;

  errno = reserve_ports(network, network->forwarded);
  if (errno) fail("reserve a port of the host", "");
  network->resolver_sockets = checked(calloc(network->resolvers.count + 1, sizeof(int)));
  for (size_t i = 0; i < network->resolvers.count; i++) {
    const Endpoint *endpoint = &network->resolvers.items[i];
    network->resolver_sockets[i] = has_v6 || is_v4(endpoint) ? open_resolver(endpoint) : -1;
  }
  return NULL;
}

static int open_namespace(long long pid, const char *kind) {
  char path[64];
  snprintf(path, sizeof path, "/proc/%lld/ns/%s", pid, kind);
  int fd = open(path, O_RDONLY | O_CLOEXEC);
  if (fd < 0) fail("open", path);
  return fd;
}

// What follows would otherwise change the routes of the machine itself.
static void check_is_foreign(int namespace) {
  struct stat theirs, ours;
  if (fstat(namespace, &theirs)) fail("look at the sandbox's network", "");
  if (stat("/proc/self/ns/net", &ours)) fail("look at", "/proc/self/ns/net");
  if (theirs.st_ino == ours.st_ino) refuse_message("no network of its own", "pid");
}

static void run_in_thread(void *(*run)(void *), void *argument) {
  pthread_t thread;
  errno = pthread_create(&thread, NULL, run, argument);
  if (errno) fail("start a thread", "");
  pthread_join(thread, NULL);
}

void set_up_network(Network *network, const Record *attach) {
  long long pid = number_field(attach, "pid");
  *network = (Network){
      .namespace = open_namespace(pid, "net"),
      .own_v4 = parse_endpoint(text_field(attach, "ownV4")),
      .own_v6 = parse_endpoint(text_field(attach, "ownV6")),
      .forwarded = endpoints_field(attach, "forwarded"),
      .resolvers = endpoints_field(attach, "resolvers"),
  };
  check_is_foreign(network->namespace);
  if (flag_field(attach, "userNamespace")) {
    // That gives every capability over the sandbox's network, and none over the host's.
    int user_namespace = open_namespace(pid, "user");
    if (setns(user_namespace, CLONE_NEWUSER)) fail("enter the sandbox's user namespace", "");
    close(user_namespace);
  }
  run_in_thread(set_up_inside, network);
}

typedef struct {
  const Network *network;
  Endpoints endpoints;
  int error;
} Reservation;

static void *reserve_inside(void *argument) {
  Reservation *job = argument;
  if (setns(job->network->namespace, CLONE_NEWNET)) fail("enter the sandbox's network", "");
  job->error = reserve_ports(job->network, job->endpoints);
  return NULL;
}

int forward_ports(Network *network, Endpoints endpoints) {
  Reservation job = {network, endpoints, 0};
  run_in_thread(reserve_inside, &job);
  if (job.error || endpoints.count == 0) return job.error;
  Endpoints *all = &network->forwarded;
  all->items = checked(reallocarray(all->items, all->count + endpoints.count, sizeof(Endpoint)));
  memcpy(all->items + all->count, endpoints.items, endpoints.count * sizeof(Endpoint));
  all->count += endpoints.count;
  return 0;
}
