// Prints events and failures: see report.h.
#include "report.h"

#include <limits.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>

#include "base.h"

static const char *const FAILURE_CODES[] = {
    [FAILURE_SYSTEM] = "system",         [FAILURE_PROTOCOL] = "protocol",
    [FAILURE_NAMESPACES] = "namespaces", [FAILURE_MOUNT] = "mount",
    [FAILURE_SECCOMP] = "seccomp",       [FAILURE_WORKING_DIRECTORY] = "working-directory",
};

void begin_event(const char *name) {
  put_raw("{\"event\":");
  put_string(name);
}

static void add_key(const char *key) {
  put_raw(",");
  put_string(key);
  put_raw(":");
}

void add_text(const char *key, const char *text) {
  add_key(key);
  put_string(text);
}

void add_number(const char *key, long long number) {
  add_key(key);
  put_number(number);
}

void end_event(void) {
  put_raw("}\n");
}

void report(const char *name) {
  begin_event(name);
  end_event();
}

static int compare_texts(const void *one, const void *other) {
  return strcmp(one, other);
}

bool is_news(const char *event, const char *subject) {
  enum { MOST_REPORTS = 2000 };
  static void *reported;
  static int count;
  if (count == MOST_REPORTS) return false;
  char key[PATH_MAX + 32];
  snprintf(key, sizeof key, "%s %s", event, subject);
  if (tfind(key, &reported, compare_texts)) return false;
  checked(tsearch(checked(strdup(key)), &reported, compare_texts));
  count++;
  return true;
}

void report_obstacle(const char *event, const char *path) {
  if (!is_news(event, path)) return;
  report_text(event, "path", path);
  flush_output();
}

void report_difference(const char *kind, const char *path) {
  begin_event("difference");
  add_text("kind", kind);
  add_text("path", path);
  end_event();
  flush_output();
}

void report_text(const char *name, const char *key, const char *text) {
  begin_event(name);
  add_text(key, text);
  end_event();
}

void report_number(const char *name, const char *key, long long number) {
  begin_event(name);
  add_number(key, number);
  end_event();
}

void report_path_error(const char *name, const char *path, int error) {
  begin_event(name);
  add_text("path", path);
  add_number("errno", error);
  end_event();
}

void fail_as(Failure code, const char *action, const char *path) {
  int error = errno;
  begin_event("failed");
  add_text("code", FAILURE_CODES[code]);
  add_text("action", action);
  add_text("path", path);
  add_number("errno", error);
  end_event();
  flush_output();
  _exit(EXIT_FAILED);
}

void fail(const char *action, const char *path) {
  fail_as(FAILURE_SYSTEM, action, path);
}

void *checked(void *allocation) {
  if (!allocation) fail("allocate memory", "");
  return allocation;
}
