// Removes a tree. Freeing a block may wait for the disk, so directories side by side are removed by
// several threads.
#include "remove.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "../common/report.h"
#include "progress.h"
#include "remove_deep.h"

enum {
  MAX_THREADS = 4,
  NAMES_STEP = 256,
  // Each level of recursion holds a descriptor. What lies deeper is left to remove_deep.c.
  DEEPEST_RECURSION = 64,
};

// In the whole process, besides the main one.
static atomic_int thread_count;

// The subdirectories of one directory, from which each free thread takes the next.
typedef struct {
  int dir;
  int depth;
  char **names;
  size_t count;
  atomic_size_t next;
  atomic_int error;  // of any removal that has failed
} Subdirectories;

static int remove_directory(Place place, int depth);

static void remove_until_none_left(Subdirectories *work) {
  while (true) {
    size_t index = atomic_fetch_add(&work->next, 1);
    if (index >= work->count) return;
    if (remove_directory((Place){work->dir, work->names[index]}, work->depth)) work->error = errno;
    free(work->names[index]);
  }
}

static void *run_thread(void *work) {
  remove_until_none_left(work);
  thread_count--;
  return NULL;
}

static bool start_thread(pthread_t *thread, Subdirectories *work) {
  bool is_allowed = atomic_fetch_add(&thread_count, 1) < MAX_THREADS;
  if (is_allowed && !pthread_create(thread, NULL, run_thread, work)) return true;
  thread_count--;
  return false;
}

static void remove_in_parallel(Subdirectories *work) {
  pthread_t threads[MAX_THREADS];
  size_t started = 0;
  while (started + 1 < work->count && started < MAX_THREADS) {
    if (!start_thread(&threads[started], work)) break;
    started++;
  }
  remove_until_none_left(work);
  for (size_t i = 0; i < started; i++)
    pthread_join(threads[i], NULL);
}

static void add_subdirectory(Subdirectories *work, const char *name) {
  if (work->count % NAMES_STEP == 0)
    work->names = checked(realloc(work->names, (work->count + NAMES_STEP) * sizeof *work->names));
  work->names[work->count++] = checked(strdup(name));
}

static int remove_at_depth(Place place, int depth) {
  if (!unlinkat(place.dir, place.name, 0) || errno == ENOENT) return 0;
  return errno == EISDIR ? remove_directory(place, depth) : -1;
}

static int empty_directory(Place place, int depth) {
  if (depth >= DEEPEST_RECURSION) return empty_deep_directory(place);
  DIR *listing = open_for_removal(place);
  if (!listing) return -1;

  Subdirectories work = {.dir = dirfd(listing), .depth = depth + 1};
  FOR_EACH_ENTRY (entry, listing) {
    if (note_work(0, 1)) {
      work.error = errno;
      break;
    }
    if (entry->d_type == DT_DIR)
      add_subdirectory(&work, entry->d_name);
    else if (remove_at_depth((Place){work.dir, entry->d_name}, work.depth))
      work.error = errno;
  }
  remove_in_parallel(&work);
  free(work.names);
  closedir(listing);
  return work.error ? fail_with(work.error) : 0;
}

static int remove_directory(Place place, int depth) {
  if (note_work(0, 0)) return -1;
  if (!unlinkat(place.dir, place.name, AT_REMOVEDIR)) return 0;
  // A mount point answers EBUSY, which is what keeps this on one mount.
  if (errno != ENOTEMPTY && errno != EEXIST) return -1;
  if (empty_directory(place, depth)) return -1;
  return unlinkat(place.dir, place.name, AT_REMOVEDIR);
}

int remove_tree(Place place) {
  return remove_at_depth(place, 0);
}
