// Starts the user's command, in the same way behind an overlay and behind a fence.
#pragma once
#include <stdbool.h>

#include "wire.h"

typedef struct {
  char *directory;
  char **arguments;
  char **fallback;  // what to run if there is no such program; may be empty
  char **environment;
  bool has_own_session;       // with its stdout as the terminal
  long long open_files;       // the soft limit, or 0 to leave it
  long long ignored_signals;  // bit N for signal N
  long long umask;            // -1 to leave it
} Command;

// The fields that every "launch" request has.
#define COMMAND_FIELDS                                                            \
  "directory", "arguments", "fallback", "environment", "ownSession", "openFiles", \
      "ignoredSignals", "umask"

Command parse_command(const Record *launch);

// The first step in the command's process: its session and its working directory.
void enter_command(const Command *command);
// The last step. If the program cannot be run, reports that and exits as a shell would.
_Noreturn void execute_command(const Command *command);
