// Says what a peer is to the command. whatif decides about all that is not settled here.
#pragma once
#include "peer.h"

typedef enum {
  FREE,         // the sandbox's own server, or no peer at all: allowed, and not worth a word
  NAME_SERVER,  // one of /etc/resolv.conf
  WEB,          // port 80 or 443 of another machine
  GRANTED,      // whatif has let it through
  FOREIGN,      // whatif must be asked
  UNREACHABLE,  // the bare command would get the same errno
} Standing;

typedef struct {
  Standing standing;
  int error;      // for UNREACHABLE
  bool is_local;  // for FOREIGN, with the inode of the socket that listens there, or 0
  ino_t listener;
} Finding;

Finding look_up_peer(const Notification *call, const Destination *destination, const Peer *peer,
                     bool sees_host);
// Whatif has been told of this peer, and allows it.
void remember_granted(const Peer *peer);
