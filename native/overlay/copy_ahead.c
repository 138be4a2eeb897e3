// Copies up a tree's files in a thread of its own: see copy_ahead.h.
#include "copy_ahead.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "../common/report.h"
#include "bulk.h"
#include "copy_up.h"
#include "known.h"

enum { DEEPEST_LEVEL = 32 };

static struct {
  pthread_t thread;
  bool is_running;
  atomic_bool must_stop;
  Place top;
  unsigned long long mount;
} ahead;

static void visit(Place place, int depth);

// In the opposite order to duplicate.c, so that the two meet only once.
static void visit_children(Place place, int depth) {
  DIR *listing = open_listing(place);
  if (!listing) return;
  char **names = NULL;
  size_t count = 0;
  FOR_EACH_ENTRY (entry, listing) {
    names = checked(realloc(names, (count + 1) * sizeof *names));
    names[count++] = checked(strdup(entry->d_name));
  }
  while (count > 0) {
    char *name = names[--count];
    if (!ahead.must_stop) visit((Place){dirfd(listing), name}, depth + 1);
    free(name);
  }
  free(names);
  closedir(listing);
}

// A foreign directory must not be in use when it gets its stand-in.
static void visit(Place place, int depth) {
  struct stat st;
  if (mount_id(place) != ahead.mount || stat_place(place, &st) || is_foreign(&st)) return;
  if (S_ISREG(st.st_mode) && !is_large_file(&st)) copy_up(place);
  if (S_ISDIR(st.st_mode) && depth < DEEPEST_LEVEL) visit_children(place, depth);
}

static void *run_thread(void *unused) {
  visit(ahead.top, 0);
  return unused;
}

void start_copying_ahead(Place top) {
  ahead.top = top;
  ahead.mount = mount_id(top);
  ahead.must_stop = false;
  ahead.is_running = !pthread_create(&ahead.thread, NULL, run_thread, NULL);
}

void stop_copying_ahead(void) {
  if (!ahead.is_running) return;
  ahead.must_stop = true;
  pthread_join(ahead.thread, NULL);
  ahead.is_running = false;
}
