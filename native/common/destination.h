// Reads where a connect or a send is meant to go.
#pragma once
#include <netinet/in.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "caller.h"

typedef union {
  struct sockaddr any;
  struct sockaddr_in v4;
  struct sockaddr_in6 v6;
  struct sockaddr_un local;
  // One more, so that a name which fills the address still ends with a NUL.
  char bytes[sizeof(struct sockaddr_storage) + 1];
} SocketAddress;

typedef struct {
  int socket;
  bool connects;          // otherwise it sends
  int flags;              // MSG_ flags
  SocketAddress address;  // of the family AF_UNSPEC if the call names none
  socklen_t size;         // of the address
} Destination;

// How many destinations the call has: several for sendmmsg, and none if it is no socket call.
size_t count_destinations(const Notification *call);
// These set errno as read_memory does.
bool read_destination(const Notification *call, size_t index, Destination *destination);
// The beginning of what a send carries. Gives its size, which is 0 if it cannot be read.
size_t read_payload(const Notification *call, size_t index, char *into, size_t capacity);

// The path of a socket file. NULL for any other address, such as an abstract one.
const char *socket_file_of(const Destination *destination);
