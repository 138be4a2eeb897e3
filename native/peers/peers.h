// Holds a command that has the host's network to the web, the name servers and its own servers.
// About any other peer, whatif is asked. src/sandbox/network/peers.ts is the other side.
//
//   peer.c       what a socket and an address are
//   standing.c   what a peer is to the command
//   listeners.c  who listens at an address of this machine
//   decoys.c     UDP sockets that lead nowhere
#pragma once
#include "../common/caller.h"

// Adds blocks to a filter for this AUDIT_ARCH_ architecture. They expect the call's number to be
// loaded, and leave it so.
void filter_peers(unsigned architecture);
// Gives the answer to any call. It is LEAVE_TO_KERNEL for one that names no peer, or only a socket
// file. `sees_host` is as in `is_in_sandbox`. With `is_cut_off`, only the command's own servers
// pass.
int judge_peers(int listener, const Notification *call, bool sees_host, bool is_cut_off);
// Tells whatif of the datagrams that went to a decoy.
void report_lost_datagrams(void);
