// The event loop of the command's parent: see supervisor.h.
#include "supervisor.h"

#include <poll.h>
#include <signal.h>
#include <sys/wait.h>

#include "base.h"
#include "processes.h"
#include "report.h"
#include "restart.h"
#include "signals.h"

enum {
  LINGER_MS = 100,  // lets the `tee` of `cmd > >(tee log)` finish
  TERM_MS = 1000,   // between SIGTERM and SIGKILL
  KILL_MS = 10,     // between one SIGKILL and the next, for what was forked meanwhile
  FOREVER = -1,
};

typedef struct {
  Supervision job;
  bool command_has_ended;
  int wait_status;
  bool is_stopping;    // whatif has asked to end everything
  bool may_have_news;  // of a child, whose SIGCHLD was taken while a call was being answered
  bool is_alone;       // no child is left
} Supervisor;

static bool is_in_callers_group(const Supervision *job) {
  return getpgid(job->command) == job->callers_group;
}

static void note_command_status(Supervisor *self, int status) {
  if (!WIFSTOPPED(status)) {
    self->wait_status = status;
    self->command_has_ended = true;
  } else if (WSTOPSIG(status) != SIGSTOP && is_in_callers_group(&self->job)) {
    kill(-self->job.callers_group, WSTOPSIG(status));
  }
}

static void reap_children(Supervisor *self) {
  self->may_have_news = false;
  int options = WNOHANG | __WALL | (self->job.forwards_suspension ? WUNTRACED : 0);
  while (true) {
    int status;
    pid_t pid = waitpid(-1, &status, options);
    if (pid <= 0) {
      self->is_alone = pid < 0 && errno == ECHILD && !has_joined_processes();
      return;
    }
    if (resume_if_traced(pid, status)) continue;
    if (pid == self->job.command) note_command_status(self, status);
  }
}

static void pass_signal_on(const Supervision *job, unsigned char request) {
  int signal = request & ~SENT_TO_GROUP;
  // What went to the whole group (Ctrl-C), the command must not get twice.
  bool went_to_group = request & SENT_TO_GROUP || was_just_received(signal);
  if (went_to_group && is_in_callers_group(job)) return;
  // In a session of its own, the command's group hears of it only from us.
  kill(job->command_has_own_session ? -job->command : job->command, signal);
}

static _Noreturn void end_without_whatif(void) {
  kill_descendants();
  _exit(EXIT_FAILED);
}

static unsigned char take_request(Supervisor *self) {
  unsigned char request;
  if (read(self->job.requests, &request, 1) != 1) end_without_whatif();
  if (request == REQUEST_STOP)
    self->is_stopping = true;
  else if (request != REQUEST_REPLY && !self->command_has_ended)
    pass_signal_on(&self->job, request);
  return request;
}

// This process's one supervisor.
static Supervisor *running;

void await_reply(Message *reply) {
  struct pollfd requests = {running->job.requests, POLLIN, 0};
  flush_output();
  do {
    if (poll(&requests, 1, FOREVER) < 0 && errno != EINTR) fail("wait for whatif's reply", "");
    // The request may be whatif's copy of a signal that has only just come.
    receive_signals(running->job.signals);
    running->may_have_news = true;
  } while (take_request(running) != REQUEST_REPLY);
  if (!read_message(requests.fd, reply)) end_without_whatif();
}

// Waits for something to happen, and deals with it.
static void serve(Supervisor *self, int timeout_ms) {
  enum { SIGNALS, REQUESTS, LISTENER };
  struct pollfd fds[] = {
      [SIGNALS] = {self->job.signals, POLLIN, 0},
      [REQUESTS] = {self->job.requests, POLLIN, 0},
      [LISTENER] = {self->job.listener.fd, POLLIN, 0},
  };
  if (poll(fds, COUNT(fds), timeout_ms) <= 0) return;

  // Before a request too, which may be whatif's copy of a signal that has only just come.
  if (fds[SIGNALS].revents || fds[REQUESTS].revents) {
    receive_signals(self->job.signals);
    reap_children(self);
  }
  if (fds[REQUESTS].revents) take_request(self);
  if (fds[LISTENER].revents & POLLIN)
    self->job.answer_notification(self->job.listener, self->job.context);
  else if (fds[LISTENER].revents)
    self->job.listener = NO_LISTENER;  // no process has the filter any more
  if (self->may_have_news) reap_children(self);
}

static void wait_until_alone(Supervisor *self, int limit_ms) {
  long long deadline = now_ms() + limit_ms;
  while (!self->is_alone) {
    long long left = deadline - now_ms();
    if (left <= 0) return;
    // No signal tells of the end of a process that has joined from outside.
    serve(self, left < KILL_MS ? left : KILL_MS);
    reap_children(self);
  }
}

static void end_every_process(Supervisor *self) {
  if (!self->is_stopping) wait_until_alone(self, LINGER_MS);
  if (self->is_alone) return;
  if (!self->is_stopping) report_descendants();
  signal_descendants(SIGTERM);
  signal_descendants(SIGCONT);
  wait_until_alone(self, TERM_MS);
  while (!self->is_alone) {
    signal_descendants(SIGKILL);
    wait_until_alone(self, KILL_MS);
  }
}

void supervise(const Supervision *supervision) {
  static Supervisor self;
  self.job = *supervision;
  running = &self;
  while (!self.command_has_ended && !self.is_stopping)
    serve(&self, FOREVER);
  end_every_process(&self);

  if (was_ended_by_init()) report("sandbox-ended");
  if (WIFSIGNALED(self.wait_status))
    report_number("killed", "signal", WTERMSIG(self.wait_status));
  else
    report_number("exited", "status", WEXITSTATUS(self.wait_status));
  flush_output();
  _exit(0);
}
