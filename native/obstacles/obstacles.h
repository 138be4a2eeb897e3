// Notices where the command meets a limit of the sandbox: a socket of the host, a lock that the
// host cannot see, a program that lacks its privileges. It helps where that changes nothing on the
// host, and else tells whatif, which explains. Only calls that programs seldom make are stopped.
#pragma once
#include "../common/caller.h"

// What the sandbox is like.
typedef struct {
  bool ignores_setuid;  // and the capabilities of a file
  bool has_own_network;
  // Otherwise a connect to a socket of the host reaches it, unless the supervisor refuses.
  bool has_overlays;
} Confinement;

// Adds blocks to a filter. They expect the call's number to be loaded, and leave it so.
void filter_obstacles(Confinement confinement);
// True if it has answered the call.
bool meet_obstacle(int listener, const Notification *call, Confinement confinement);

// connections.c

// Answers a connect that would be refused, if it is for a look-up of users. False if it is not.
bool connect_to_broker(int listener, const Notification *call);
bool meet_socket_behind_overlay(int listener, const Notification *call);

// privileges.c

void report_if_unprivileged(const Notification *call);
// Answers ping's request for a raw socket. Only for a network that is the sandbox's own.
bool give_ping_socket(int listener, const Notification *call);

// obstacles.c

// Tells whatif at once, unless the same has been told before.
void report_obstacle(const char *event, const char *path);
