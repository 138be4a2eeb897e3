// The mode `files`: carries out batches of file operations, one batch a message.
//
// An operation that answers prints its answer, or its errno. Any other prints nothing, and its
// failure ends the batch, unless its name begins with "?" (carry on) or "!" (skip to after the next
// "end"). Each batch ends with the event "done" or "stopped". A long one can be cancelled: see
// progress.h.
#include <signal.h>
#include <stdlib.h>

#include "../common/report.h"
#include "../common/signals.h"
#include "../modes.h"
#include "as_owner.h"
#include "operations.h"
#include "progress.h"

typedef struct {
  const Operation *operation;
  const Record *fields;
} Step;

static int run_step(void *argument) {
  const Step *step = argument;
  const char *path = text_field(step->fields, "path");
  const char *other = has_field(step->fields, "other") ? text_field(step->fields, "other") : NULL;

  Request request = {.fields = step->fields, .place = locate(path)};
  if (request.place.dir < 0) return -1;
  if (other) {
    request.other_place = locate(other);
    if (request.other_place.dir < 0) return -1;
  }
  int result = step->operation->run(&request);
  if (step->operation->kind == MOVES) {
    forget_places(path);
    if (other) forget_places(other);
  }
  return result;
}

// Gives the errno of an action that has failed, and otherwise 0.
static int run_operation(const char *name, Record *record) {
  Step step = {find_operation(name), record};
  name_fields_by_position(record, step.operation->keys, step.operation->required);
  if (step.operation->kind == ACTS_AS_OWNER) return retry_as_owner(run_step, &step) ? errno : 0;
  if (step.operation->kind != ANSWERS) return run_step(&step) ? errno : 0;
  if (retry_as_owner(run_step, &step)) print_number(errno);
  return 0;
}

// Gives the errno that ends the batch, or 0.
static int run_record(Record *record, bool *is_skipping) {
  if (!strcmp(record->name, "end")) {
    *is_skipping = false;
    return 0;
  }
  if (*is_skipping) return 0;

  bool is_optional = record->name[0] == '?';
  bool is_condition = record->name[0] == '!';
  if (!is_optional && !is_condition) return run_operation(record->name, record);
  int error = run_operation(record->name + 1, record);
  *is_skipping = is_condition && error;
  return 0;
}

static void run_batch(Message *batch) {
  bool is_skipping = false;
  begin_batch();
  for (long long index = 0; has_more_records(batch); index++) {
    Record record = take_record(batch);
    int error = run_record(&record, &is_skipping);
    free_record(&record);
    if (is_batch_cancelled()) error = ECANCELED;
    if (!error) continue;
    begin_event("stopped");
    add_number("index", index);
    add_number("errno", error);
    end_event();
    return;
  }
  report("done");
}

// Ctrl-C is whatif's to handle. SIGXFSZ would hide the EFBIG of a write. SIGIO comes when somebody
// opens a file in the moment that writers.c holds a lease on it.
static void ignore_signals(void) {
  static const int IGNORED[] = {SIGINT, SIGQUIT, SIGHUP, SIGTERM, SIGUSR1, SIGUSR2, SIGXFSZ, SIGIO};
  for (size_t i = 0; i < COUNT(IGNORED); i++)
    if (signal(IGNORED[i], SIG_IGN) == SIG_ERR) fail("ignore a signal", "");
}

int serve_files(void) {
  open_output(STDOUT_FILENO);
  ignore_signals();
  // The recovery after a crash must not find this process still at work.
  die_with_parent();
  umask(0);
  remember_entered_place();

  Message batch;
  while (read_message(STDIN_FILENO, &batch)) {
    run_batch(&batch);
    free(batch.bytes);
    // Before whatif hears of the end: an idle helper must keep no filesystem busy.
    forget_places("");
    if (chdir("/")) fail("enter", "/");
    flush_output();
  }
  return 0;
}
