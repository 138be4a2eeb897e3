// The command's parent, behind an overlay and behind a fence. It takes whatif's requests, hands the
// system calls that a filter stops to its mode, ends what the command leaves running when whatif
// says so, and reports how the command ended.
#pragma once
#include <stdbool.h>

#include "caller.h"
#include "requests.h"

// What a mode does for the command.
typedef struct {
  // Answers one call.
  void (*on_call)(Listener listener, const Notification *call, const void *context);
  // Runs from time to time, and when the last process has ended. Gives the milliseconds until its
  // next turn.
  int (*on_tick)(void);
  // Runs last of all. May be NULL.
  void (*on_end)(void);
  const void *context;
} Handlers;

typedef struct {
  Requests requests;
  // For a sandbox that keeps the command's signals from whatif: when the command is suspended, as
  // an editor does to its whole job, suspend the caller's group too.
  bool forwards_suspension;
  Listener listener;
  Handlers handlers;
} Supervision;

// This process must be a subreaper, or the init of a PID namespace.
_Noreturn void supervise(const Supervision *supervision);
