// Gives the terminal back to whatif's process group, if a job-control shell in the sandbox has
// taken it and was killed before it could return it.
#pragma once
#include <stdbool.h>

typedef struct {
  int fd;               // -1 if there is no terminal
  bool was_foreground;  // whether our group had it at the start
} Terminal;

Terminal open_terminal(void);
// Makes our process group the foreground one.
void take_terminal(Terminal terminal);
// Does so if our group had the terminal, and the one that has it now is gone.
void reclaim_terminal(Terminal terminal);
