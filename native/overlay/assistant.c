// Asks whatif for help with a call: see assistant.h.
#include "assistant.h"

#include <stdio.h>
#include <stdlib.h>

#include "../common/report.h"
#include "../common/supervisor.h"

static void send_question(Question question) {
  begin_event("assist");
  add_text("task", question.task);
  add_text("path", question.path);
  add_text("other", question.other ? question.other : "");
  add_number("group", question.group);
  put_raw(",\"value\":");
  put_hex(question.value, question.size);
  end_event();
}

int ask_whatif(Question question, Reply *wanted) {
  static const char *const KEYS[] = {"errno", "value", "paths", "kinds", NULL};
  send_question(question);
  Reply reply;
  await_reply(&reply.message);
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

bool path_of_place(Place place, char path[PATH_MAX]) {
  char link[32];
  snprintf(link, sizeof link, "/proc/self/fd/%d", place.dir);
  ssize_t length = readlink(link, path, PATH_MAX);
  if (length <= 0 || length == PATH_MAX || *path != '/') return false;
  const char *separator = *place.name && length > 1 ? "/" : "";
  return snprintf(path + length, PATH_MAX - length, "%s%s", separator, place.name) <
         PATH_MAX - length;
}

Place spare_beside(Place place, char name[SPARE_NAME_MAX]) {
  static unsigned count;
  snprintf(name, SPARE_NAME_MAX, ".whatif-spare-%u", count++);
  return (Place){place.dir, name};
}
