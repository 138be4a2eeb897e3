// Reports on a long batch, and hears when it is to stop: see progress.h.
#include "progress.h"

#include <pthread.h>
#include <stdint.h>
#include <sys/socket.h>

#include "../common/base.h"
#include "../common/report.h"

enum {
  REPORT_EVERY_MS = 100,
  // A batch that does less is never reported or stopped, however slow the machine is.
  LEAST_BYTES = 1 << 22,
  LEAST_ENTRIES = 64,
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct {
  long long number, next_report;
  long long bytes, entries;  // since the last report
  bool is_cancelled;
} batch = {.number = -1};

void begin_batch(void) {
  batch = (typeof(batch)){.number = batch.number + 1, .next_report = now_ms() + REPORT_EVERY_MS};
}

// The number of an earlier batch has come too late, and means nothing.
static void hear_cancellations(void) {
  uint32_t number;
  while (recv(STDOUT_FILENO, &number, sizeof number, MSG_DONTWAIT) == sizeof number)
    if (number == (uint32_t)batch.number) batch.is_cancelled = true;
}

static void report_if_due(void) {
  if (batch.bytes < LEAST_BYTES && batch.entries < LEAST_ENTRIES) return;
  if (now_ms() < batch.next_report) return;
  hear_cancellations();
  begin_event("working");
  add_number("bytes", batch.bytes);
  add_number("entries", batch.entries);
  end_event();
  flush_output();
  batch.bytes = batch.entries = 0;
  batch.next_report = now_ms() + REPORT_EVERY_MS;
}

int note_work(long long bytes, long long entries) {
  if (batch.number < 0) return 0;
  pthread_mutex_lock(&lock);
  batch.bytes += bytes;
  batch.entries += entries;
  report_if_due();
  bool is_cancelled = batch.is_cancelled;
  pthread_mutex_unlock(&lock);
  return is_cancelled ? fail_with(ECANCELED) : 0;
}

bool is_batch_cancelled(void) {
  return batch.is_cancelled;
}
