// The helper is in whatif's process group, and so is the command. A signal for the whole group,
// such as Ctrl-C, reaches the command by itself; one for whatif alone must be passed on. whatif
// cannot tell them apart, but the helper can: it has received the first kind too.
#pragma once
#include <stdbool.h>

// Signals are then received only through the descriptors below.
void block_all_signals(void);
// Gives a descriptor that is readable when a signal is pending: any, or only SIGCHLD.
int watch_all_signals(void);
int watch_child_signal(void);
// Takes the pending signals from that descriptor, and remembers when each came.
void receive_signals(int fd);
// Call when whatif passes a signal on: whether that is its copy of one that this process has
// received too.
bool was_just_received(int signal);
// Has the kernel kill this process when its parent ends.
void die_with_parent(void);
// Whether process 1 has sent SIGTERM, as that of a sandbox does when its command has ended.
bool was_ended_by_init(void);
