// The controlling terminal's foreground process group: see terminal.h.
#include "terminal.h"

#include <fcntl.h>
#include <signal.h>

#include "base.h"

Terminal open_terminal(void) {
  int fd = open("/dev/tty", O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
  return (Terminal){fd, .was_foreground = fd >= 0 && tcgetpgrp(fd) == getpgrp()};
}

// This fails only if the terminal has hung up, and then there is nothing to take.
void take_terminal(Terminal terminal) {
  tcsetpgrp(terminal.fd, getpgrp());
}

void reclaim_terminal(Terminal terminal) {
  if (!terminal.was_foreground) return;
  pid_t holder = tcgetpgrp(terminal.fd);
  bool holder_is_gone = holder > 0 && kill(-holder, 0) && errno == ESRCH;
  if (holder_is_gone) take_terminal(terminal);
}
