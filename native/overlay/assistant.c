// Asks whatif for help with a call: see assistant.h.
#include "assistant.h"

#include <stdio.h>

#include "../common/report.h"

int ask_whatif(Question question, Reply *reply) {
  begin_event("assist");
  add_text("task", question.task);
  add_text("path", question.path);
  add_text("other", question.other ? question.other : "");
  add_number("number", question.number);
  put_raw(",\"value\":");
  put_hex(question.value, question.size);
  end_event();
  return await_reply(reply);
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
