// The sockets between whatif and the helper, and among the helper's own processes.
#pragma once
#include "bpf.h"

// Makes the socket to whatif our output, and keeps it from the command.
void open_control(int control);
// Ends our side of that socket, and waits for whatif to end its own. Were we to close first, a late
// signal that whatif passes on would fail to be written, and take our last reports with it.
void hang_up(int control);

void create_socket_pair(int pair[2]);

// A listener travels by sendmsg before anyone can answer for that call. So a filter lets a sendmsg
// pass that has this as a spare fourth argument.
#define LISTENER_HANDOVER 0x77686174
void send_listener(int socket, Listener listener);
// NO_LISTENER if the peer closes the socket without sending one.
Listener receive_listener(int socket);

// Keeps only our own descriptors, so that a pipe closes when the command closes it.
void close_inherited_descriptors(void);
