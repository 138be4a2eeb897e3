// The event loop of the command's parent: see supervisor.h.
#include "supervisor.h"

#include <poll.h>
#include <signal.h>
#include <sys/wait.h>

#include "base.h"
#include "inject.h"
#include "processes.h"
#include "report.h"
#include "restart.h"
#include "signals.h"

enum {
  LINGER_MS = 100,  // most of what outlives a command ends by then, and whatif need not look
  TERM_MS = 1000,   // between SIGTERM and SIGKILL
  KILL_MS = 10,     // between one SIGKILL and the next, for what was forked meanwhile
};

typedef struct {
  Supervision job;
  bool command_has_ended;
  int wait_status;
  bool is_alone;  // no child is left
  long long next_tick;
} Supervisor;

static void note_command_status(Supervisor *self, int status) {
  if (!WIFSTOPPED(status)) {
    self->wait_status = status;
    self->command_has_ended = true;
    forget_command();
  } else if (WSTOPSIG(status) != SIGSTOP && is_command_in_callers_group()) {
    kill(-self->job.requests.callers_group, WSTOPSIG(status));
  }
}

static void reap_children(Supervisor *self) {
  int options = WNOHANG | __WALL | (self->job.forwards_suspension ? WUNTRACED : 0);
  while (true) {
    int status;
    pid_t pid = waitpid(-1, &status, options);
    if (pid <= 0) {
      self->is_alone = pid < 0 && errno == ECHILD && !has_joined_processes();
      return;
    }
    if (continue_injection(pid, status) || resume_if_traced(pid, status)) continue;
    if (pid == self->job.requests.command && !self->command_has_ended)
      note_command_status(self, status);
  }
}

static void serve_call(const Supervision *job) {
  Notification call;
  if (!receive_call(job->listener.fd, &call)) return;
  if (is_debugger_call(&call)) {
    answer_call(job->listener.fd, &call, make_way_for_debugger(&call));
    return;
  }
  shield_caller(&call);
  job->handlers.on_call(job->listener, &call, job->handlers.context);
}

// Waits for something to happen until `deadline` or the next tick, and deals with it.
static void serve(Supervisor *self, long long deadline) {
  enum { SIGNALS, REQUESTS, LISTENER };
  struct pollfd fds[] = {
      [SIGNALS] = {self->job.requests.signals, POLLIN, 0},
      [REQUESTS] = {self->job.requests.fd, POLLIN, 0},
      [LISTENER] = {self->job.listener.fd, POLLIN, 0},
  };
  long long now = now_ms();
  if (now >= self->next_tick) self->next_tick = now + self->job.handlers.on_tick();
  if (has_taken_signals()) return reap_children(self);
  long long left = (deadline < self->next_tick ? deadline : self->next_tick) - now;
  if (poll(fds, COUNT(fds), left > 0 ? left : 0) <= 0) return;

  // Before a request too, which may be whatif's copy of a signal that has only just come.
  if (fds[SIGNALS].revents || fds[REQUESTS].revents) {
    receive_signals(self->job.requests.signals);
    reap_children(self);
  }
  if (fds[REQUESTS].revents) take_request();
  if (fds[LISTENER].revents & POLLIN)
    serve_call(&self->job);
  else if (fds[LISTENER].revents)
    self->job.listener = NO_LISTENER;  // no process has the filter any more
}

// No signal tells of the end of a process that has joined from outside, so this looks often.
static void serve_briefly(Supervisor *self) {
  serve(self, now_ms() + KILL_MS);
  reap_children(self);
}

static void wait_until_alone(Supervisor *self, int limit_ms) {
  long long deadline = now_ms() + limit_ms;
  while (!self->is_alone && now_ms() < deadline)
    serve_briefly(self);
}

// whatif judges whether the processes that are left are still at work, and says when to stop.
static void wait_for_leftovers(Supervisor *self) {
  wait_until_alone(self, LINGER_MS);
  if (self->is_alone) return;
  if (!WIFSIGNALED(self->wait_status)) {
    report("outlived");
    flush_output();
    while (!self->is_alone && !is_stop_requested())
      serve_briefly(self);
  }
  report_descendants();
}

static void end_every_process(Supervisor *self) {
  if (self->is_alone) return;
  signal_descendants(SIGTERM);
  signal_descendants(SIGCONT);
  wait_until_alone(self, TERM_MS);
  while (!self->is_alone) {
    signal_descendants(SIGKILL);
    wait_until_alone(self, KILL_MS);
  }
}

void supervise(const Supervision *supervision) {
  Supervisor self = {.job = *supervision};
  open_requests(supervision->requests);
  while (!self.command_has_ended && !is_stop_requested())
    serve(&self, LLONG_MAX);
  if (!is_stop_requested()) wait_for_leftovers(&self);
  end_every_process(&self);
  self.job.handlers.on_tick();
  if (self.job.handlers.on_end) self.job.handlers.on_end();

  if (was_ended_by_init()) report("sandbox-ended");
  if (WIFSIGNALED(self.wait_status))
    report_number("killed", "signal", WTERMSIG(self.wait_status));
  else
    report_number("exited", "status", WEXITSTATUS(self.wait_status));
  flush_output();
  _exit(0);
}
