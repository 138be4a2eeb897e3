// The supervisor's end of whatif's requests: see requests.h.
#include "requests.h"

#include <poll.h>
#include <signal.h>
#include <stdlib.h>

#include "base.h"
#include "processes.h"
#include "report.h"
#include "signals.h"

static Requests channel;
static bool is_stopping, has_waited;

void open_requests(Requests requests) {
  channel = requests;
}

void forget_command(void) {
  channel.command = 0;
}

bool is_stop_requested(void) {
  return is_stopping;
}

bool is_command_in_callers_group(void) {
  return getpgid(channel.command) == channel.callers_group;
}

static void pass_signal_on(unsigned char request) {
  int signal = request & ~SENT_TO_GROUP;
  // What went to the whole group (Ctrl-C), the command must not get twice.
  bool went_to_group = request & SENT_TO_GROUP || was_just_received(signal);
  if (went_to_group && is_command_in_callers_group()) return;
  // In a session of its own, the command's group hears of it only from us.
  kill(channel.command_has_own_session ? -channel.command : channel.command, signal);
}

static _Noreturn void end_without_whatif(void) {
  kill_descendants();
  if (channel.on_abandoned) channel.on_abandoned();
  _exit(EXIT_FAILED);
}

unsigned char take_request(void) {
  unsigned char request;
  if (read(channel.fd, &request, 1) != 1) end_without_whatif();
  if (request == REQUEST_STOP)
    is_stopping = true;
  else if (request != REQUEST_REPLY && channel.command)
    pass_signal_on(request);
  return request;
}

int await_reply(Reply *wanted) {
  static const char *const KEYS[] = {"errno", "value", "paths", "kinds", NULL};
  struct pollfd requests = {channel.fd, POLLIN, 0};
  flush_output();
  has_waited = true;
  do {
    if (poll(&requests, 1, -1) < 0 && errno != EINTR) fail("wait for whatif's reply", "");
    // The request may be whatif's copy of a signal that has only just come.
    receive_signals(channel.signals);
  } while (take_request() != REQUEST_REPLY);

  Reply reply;
  if (!read_message(channel.fd, &reply.message)) end_without_whatif();
  reply.fields = take_record(&reply.message);
  if (strcmp(reply.fields.name, "reply")) refuse_message("unexpected request", reply.fields.name);
  name_fields_by_key(&reply.fields, KEYS);
  int error = number_field(&reply.fields, "errno");
  if (wanted)
    *wanted = reply;
  else
    free_reply(&reply);
  return error;
}

void free_reply(Reply *reply) {
  free_record(&reply->fields);
  free(reply->message.bytes);
}

bool has_taken_signals(void) {
  bool result = has_waited;
  has_waited = false;
  return result;
}
