// Events and failures, which the helper tells whatif as JSON objects. src/base/helper/protocol.ts
// has the type of each. Events are buffered: see flush_output.
#pragma once
#include "json.h"

void begin_event(const char *name);
void add_text(const char *key, const char *text);
void add_number(const char *key, long long number);
void end_event(void);

// Whole events with no field, or one.
void report(const char *name);
void report_text(const char *name, const char *key, const char *text);
void report_number(const char *name, const char *key, long long number);
// An event with the fields "path" and "errno".
void report_path_error(const char *name, const char *path, int error);
// True only the first time for each pair, and never past a limit.
bool is_news(const char *event, const char *subject);
// Tells whatif at once, unless the same has been told before.
void report_obstacle(const char *event, const char *path);
// Tells at once that the command does not get what it would on the host. `kind` is a `Difference`
// of src/base/helper/protocol.ts.
void report_difference(const char *kind, const char *path);

// What kind of thing went wrong. whatif goes by this, and never by the words of a failure.
typedef enum {
  FAILURE_SYSTEM,             // a system call failed that is expected to work everywhere
  FAILURE_PROTOCOL,           // whatif's message is malformed
  FAILURE_NAMESPACES,         // the machine does not allow namespaces
  FAILURE_MOUNT,              // the machine does not allow a mount that every sandbox needs
  FAILURE_SECCOMP,            // the machine does not allow a seccomp filter
  FAILURE_WORKING_DIRECTORY,  // the command's directory cannot be entered
} Failure;

// Reports the failure with errno, and exits. The user reads "cannot ACTION PATH: reason", and
// `path` may be "".
_Noreturn void fail_as(Failure code, const char *action, const char *path);
// The same, for FAILURE_SYSTEM.
_Noreturn void fail(const char *action, const char *path);
// Returns its argument, and fails if that is NULL.
void *checked(void *allocation);
