// The command's parent, behind an overlay and behind a fence. It passes whatif's signals on,
// answers the system calls that a filter stops, ends whatever the command leaves running, and
// reports how the command ended.
#pragma once
#include <stdbool.h>
#include <sys/types.h>

#include "bpf.h"
#include "wire.h"

// Once the command runs, each request is one byte: the number of a signal to pass on, or this.
enum { REQUEST_STOP = 0 };
// A message follows this one: see await_reply.
enum { REQUEST_REPLY = 0x7f };
// Added to a signal's number by a process in between that has seen the whole group get it.
enum { SENT_TO_GROUP = 0x80 };

typedef struct {
  pid_t command;
  bool command_has_own_session;
  // whatif's process group, which is number 0 in a PID namespace.
  pid_t callers_group;
  // For a sandbox that keeps the command's signals from whatif: when the command is suspended, as
  // an editor does to its whole job, suspend the caller's group too.
  bool forwards_suspension;
  int requests;  // when this closes, whatif is gone and every process is killed
  int signals;   // from signals.h; must cover SIGCHLD, and be made before the command is
  Listener listener;
  // Receives and answers one notification.
  void (*answer_notification)(Listener listener, const void *context);
  const void *context;
} Supervision;

// This process must be a subreaper, or the init of a PID namespace.
_Noreturn void supervise(const Supervision *supervision);

// For answer_notification, when it has sent whatif a question. Signals are passed on meanwhile.
void await_reply(Message *reply);
