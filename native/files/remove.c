// Freeing a block may wait for the disk, so directories side by side are removed by several
// threads.
#include "remove.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "../common/wire.h"

enum { MAX_THREADS = 4 };
static atomic_int threads;

// The subdirectories of one directory, which whoever is free takes from.
typedef struct {
  int dir;
  char **names;
  size_t count;
  atomic_size_t next;
  atomic_int error;
} Work;

static int remove_directory(Place place);

static void take_part(Work *work) {
  for (size_t i; (i = work->next++) < work->count;) {
    if (remove_directory((Place){work->dir, work->names[i]})) work->error = errno;
    free(work->names[i]);
  }
}

static void *help(void *work) {
  take_part(work);
  threads--;
  return NULL;
}

static void share(Work *work) {
  pthread_t helpers[MAX_THREADS];
  size_t started = 0;
  while (started + 1 < work->count && started < MAX_THREADS) {
    if (threads++ >= MAX_THREADS || pthread_create(&helpers[started], NULL, help, work)) {
      threads--;
      break;
    }
    started++;
  }
  take_part(work);
  while (started)
    pthread_join(helpers[--started], NULL);
}

static int remove_directory(Place place) {
  if (!unlinkat(place.dir, place.name, AT_REMOVEDIR)) return 0;
  // A mount point answers EBUSY, which is what keeps this on one mount.
  if (errno != ENOTEMPTY && errno != EEXIST) return -1;
  if (faccessat(place.dir, place.name, R_OK | W_OK | X_OK, 0))
    fchmodat(place.dir, place.name, 0700, 0);
  Work work = {.dir = open_directory(place)};
  DIR *dir = work.dir < 0 ? NULL : fdopendir(work.dir);
  if (!dir) return -1;
  for (struct dirent *entry; (entry = readdir(dir));) {
    if (is_dot(entry->d_name)) continue;
    if (entry->d_type != DT_DIR) {
      if (remove_tree((Place){work.dir, entry->d_name})) work.error = errno;
      continue;
    }
    if (work.count % 256 == 0)
      work.names = checked(realloc(work.names, (work.count + 256) * sizeof *work.names));
    work.names[work.count++] = checked(strdup(entry->d_name));
  }
  share(&work);
  free(work.names);
  closedir(dir);
  errno = work.error;
  return errno ? -1 : unlinkat(place.dir, place.name, AT_REMOVEDIR);
}

int remove_tree(Place place) {
  if (!unlinkat(place.dir, place.name, 0) || errno == ENOENT) return 0;
  return errno == EISDIR ? remove_directory(place) : -1;
}
