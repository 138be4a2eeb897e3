// Notices where the command meets a limit of the sandbox: a socket or peer of the host, a lock
// that the host cannot see, a full store, a program that lacks its privileges. It helps where that
// changes nothing on the host, and else tells whatif, which explains. Only calls that programs
// seldom make are stopped.
#pragma once
#include "../common/destination.h"

// What the sandbox is like.
typedef struct {
  bool ignores_setuid;  // and the capabilities of a file
  bool has_own_network;
  bool is_cut_off;  // it has the host's network, and may reach only its own servers there
  // Otherwise a connect to a socket of the host reaches it, unless the supervisor refuses.
  bool has_overlays;
} Confinement;

// Adds blocks to a filter. They expect the call's number to be loaded, and leave it so.
void filter_obstacles(Confinement confinement);
// True if it has answered the call.
bool meet_obstacle(int listener, const Notification *call, Confinement confinement);
// Looks for those that no call shows. It is a supervisor's `on_tick`.
int look_for_obstacles(void);

// connections.c

// These two give the answer to a call that names a socket file. The first is for one of the host's,
// and connects the caller to the broker instead if it is for a look-up of users.
int refuse_socket_file(int listener, const Notification *call, const Destination *destination,
                       const char *canonical);
int meet_socket_behind_overlay(int listener, const Notification *call,
                               const Destination *destination);

// room.c

// `directory` is one whose writes go to the store. True if there is so little room that the command
// could fill and free it between two looks. Call `check_room` before each of its changes then.
bool watch_room(const char *directory);
// Gives the milliseconds within which the store cannot fill up.
int check_room(void);
// `blocks` are those of stat. Also true if that is unknown.
bool has_room_for(unsigned long long blocks);
// True if the errno of a copy says that the store has no room. whatif then explains.
bool report_if_full(int error);

// privileges.c

void report_if_unprivileged(const Notification *call);
// Answers ping's request for a raw socket. Only for a network that is the sandbox's own.
bool give_ping_socket(int listener, const Notification *call);
