// What whatif tells the supervisor while the command runs: signals to pass on, the order to stop,
// and replies to questions.
#pragma once
#include <stdbool.h>
#include <sys/types.h>

#include "wire.h"

// Each request is one byte: the number of a signal to pass on, or this.
enum { REQUEST_STOP = 0 };
// A message follows this one: see await_reply.
enum { REQUEST_REPLY = 0x7f };
// Added to a signal's number by a process in between that has seen the whole group get it.
enum { SENT_TO_GROUP = 0x80 };

typedef struct {
  int fd;       // when this closes, whatif is gone and every process is killed
  int signals;  // from signals.h; must cover SIGCHLD, and be made before the command is
  pid_t command;
  bool command_has_own_session;
  // whatif's process group, which is number 0 in a PID namespace.
  pid_t callers_group;
  // Runs if whatif is gone, when no process is left. May be NULL.
  void (*on_abandoned)(void);
} Requests;

void open_requests(Requests requests);
// Reads one, and acts on it.
unsigned char take_request(void);
// From now on, signals are not passed on: the command's id may be another's.
void forget_command(void);
bool is_stop_requested(void);
bool is_command_in_callers_group(void);

typedef struct {
  Message message;
  Record fields;
} Reply;

// Call after sending whatif a question. Signals are passed on meanwhile. Gives the reply's errno.
// `reply` may be NULL. Otherwise the caller frees it, in either case.
int await_reply(Reply *reply);
void free_reply(Reply *reply);
// True once after each wait for a reply, which may have taken a SIGCHLD.
bool has_taken_signals(void);
