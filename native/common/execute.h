// Starting the user's command, the same behind an overlay and behind a fence.
#pragma once

// A listener travels by sendmsg before anyone can answer for that call,
// so a filter lets a sendmsg pass that has this as a spare fourth argument.
#define HAND_OVER 0x77686174
void send_descriptor(int socket, int fd);
// -1 if none was sent.
int receive_descriptor(int socket);

// Lowers the soft limit; 0 leaves it.
void limit_open_files(long long count);
// Runs `fallback`, which may be empty, if there is no such program.
_Noreturn void execute(char **arguments, char **fallback, char **environment);
// Keeps only our own descriptors, so that a pipe closes when the command closes it.
void close_inherited(void);
