// Finds the socket on this machine that a peer's address leads to, and whose it is.
#pragma once
#include "peer.h"

// A socket, and where a process of the sandbox has it open.
typedef struct {
  ino_t inode;    // 0 if nobody listens there
  pid_t process;  // 0 if no process of the sandbox has it
  int descriptor;
} Server;

// `caller` is asked first whether it has the socket. `sees_host` is as in `is_in_sandbox`.
Server find_server(const Peer *peer, pid_t caller, bool sees_host);
