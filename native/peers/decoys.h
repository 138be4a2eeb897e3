// The connect of a UDP socket sends nothing, and programs use it to ask for their own address. So
// it must not fail, nor count as a refusal. But the writes that may follow cannot be stopped. The
// caller therefore gets a decoy: a socket with the right address of its own, which is connected to
// the supervisor's sink.
#pragma once
#include "peer.h"

// Replaces the caller's socket. Gives 0 or an errno.
int give_decoy(int listener, const Notification *call, const Destination *destination,
               const Peer *peer);
// Gives the peer that a datagram in the sink was meant for, once for each decoy. False if there is
// no more.
bool take_from_sink(Peer *peer);
