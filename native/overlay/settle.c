// Lists directories, now or in a thread of its own: see settle.h.
#include "settle.h"

#include <fcntl.h>
#include <pthread.h>

enum { PAUSE_US = 2000, MOST_WAITING = 64 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct {
  int dir;
  dev_t device;
  ino_t inode;
  bool is_busy;  // it has had a link since the thread last looked
} waiting[MOST_WAITING];
static size_t waiting_count;
static bool has_thread;

void settle_directory(Place directory) {
  DIR *listing = open_listing(directory);
  if (!listing) return;
  next_entry(listing);
  closedir(listing);
}

// Call with the lock.
static void settle_waiting(size_t index) {
  settle_directory((Place){waiting[index].dir, "."});
  close(waiting[index].dir);
  waiting[index] = waiting[--waiting_count];
}

static void *settle_until_none_waits(void *unused) {
  bool has_more = true;
  while (has_more) {
    usleep(PAUSE_US);
    pthread_mutex_lock(&lock);
    for (size_t i = waiting_count; i-- > 0;) {
      if (waiting[i].is_busy)
        waiting[i].is_busy = false;
      else
        settle_waiting(i);
    }
    has_more = has_thread = waiting_count > 0;
    pthread_mutex_unlock(&lock);
  }
  return unused;
}

// Call with the lock.
static void add_waiting(int dir, const struct stat *st) {
  size_t i = 0;
  while (i < waiting_count && (waiting[i].inode != st->st_ino || waiting[i].device != st->st_dev))
    i++;
  if (i == waiting_count) {
    if (waiting_count == MOST_WAITING) settle_waiting(0);
    int copy = fcntl(dir, F_DUPFD_CLOEXEC, 0);
    if (copy < 0) return;
    i = waiting_count++;
    waiting[i].dir = copy;
    waiting[i].device = st->st_dev;
    waiting[i].inode = st->st_ino;
  }
  waiting[i].is_busy = true;
}

// If any of this fails, the directory's ctime moves later, when the command lists it.
void settle_directory_soon(int dir) {
  struct stat st;
  if (fstat(dir, &st)) return;
  pthread_mutex_lock(&lock);
  add_waiting(dir, &st);
  pthread_t thread;
  if (!has_thread && !pthread_create(&thread, NULL, settle_until_none_waits, NULL)) {
    pthread_detach(thread);
    has_thread = true;
  }
  pthread_mutex_unlock(&lock);
}
