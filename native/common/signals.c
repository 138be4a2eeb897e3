// Receives signals through a signalfd: see signals.h.
#include "signals.h"

#include <signal.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>

#include "base.h"
#include "report.h"

enum {
  // whatif's copy of a signal to the whole group arrives within this time, even on a busy machine.
  FIRST_COPY_MS = 5000,
  // Two signals in a row may be one to us, and two to whatif.
  FURTHER_COPY_MS = 250,
};

// By signal number, until when a request from whatif counts as its copy.
static long long copy_due_by[NSIG];
static bool has_term_from_init;

void block_all_signals(void) {
  sigset_t all;
  sigfillset(&all);
  if (sigprocmask(SIG_SETMASK, &all, NULL)) fail("block signals", "");
}

static int watch(const sigset_t *signals) {
  int fd = signalfd(-1, signals, SFD_NONBLOCK | SFD_CLOEXEC);
  if (fd < 0) fail("create a signalfd", "");
  return fd;
}

int watch_all_signals(void) {
  sigset_t all;
  sigfillset(&all);
  return watch(&all);
}

int watch_child_signal(void) {
  sigset_t child;
  sigemptyset(&child);
  sigaddset(&child, SIGCHLD);
  return watch(&child);
}

void receive_signals(int fd) {
  struct signalfd_siginfo info;
  while (read(fd, &info, sizeof info) == sizeof info) {
    if (info.ssi_signo < NSIG) copy_due_by[info.ssi_signo] = now_ms() + FIRST_COPY_MS;
    if (info.ssi_signo == SIGTERM && info.ssi_pid == 1) has_term_from_init = true;
  }
}

bool was_ended_by_init(void) {
  return has_term_from_init;
}

bool was_just_received(int signal) {
  if (signal >= NSIG || now_ms() >= copy_due_by[signal]) return false;
  long long sooner = now_ms() + FURTHER_COPY_MS;
  if (sooner < copy_due_by[signal]) copy_due_by[signal] = sooner;
  return true;
}

void die_with_parent(void) {
  if (prctl(PR_SET_PDEATHSIG, SIGKILL)) fail("ask for a signal when whatif ends", "");
}
