// Takes processes along when their directory is renamed: see occupants.h.
#include "occupants.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>

#include "../common/caller.h"
#include "../common/inject.h"
#include "../common/report.h"
#include "assistant.h"

enum { SETTLE_MS = 1000 };

struct Occupant {
  Occupant *next;
  pid_t thread;          // 0 for a descriptor, which nothing can take along
  char below[PATH_MAX];  // where it is in the directory: empty, or beginning with a slash
};

// Adds an occupant if the link in /proc leads to a directory in `top`.
static Occupant *add_if_inside(Occupant *list, Place link, const char *top, pid_t thread) {
  char path[PATH_MAX];
  ssize_t length = readlinkat(link.dir, link.name, path, sizeof path - 1);
  if (length < 0) return list;
  path[length] = 0;
  const char *below = path + strlen(top);
  if (!has_prefix(path, top) || (*below && *below != '/')) return list;
  struct stat st;
  if (fstatat(link.dir, link.name, &st, 0) || !S_ISDIR(st.st_mode) || !st.st_nlink) return list;

  Occupant *occupant = checked(malloc(sizeof *occupant));
  occupant->next = list;
  occupant->thread = thread;
  strcpy(occupant->below, below);
  return occupant;
}

static Occupant *add_process(Occupant *list, pid_t thread, const char *top) {
  char path[PROC_LINK_MAX];
  snprintf(path, sizeof path, "/proc/%d/cwd", thread);
  list = add_if_inside(list, (Place){AT_FDCWD, path}, top, thread);
  snprintf(path, sizeof path, "/proc/%d/fd", thread);
  DIR *descriptors = opendir(path);
  if (!descriptors) return list;
  FOR_EACH_ENTRY (entry, descriptors)
    list = add_if_inside(list, (Place){dirfd(descriptors), entry->d_name}, top, 0);
  closedir(descriptors);
  return list;
}

Occupant *find_occupants(Place directory, pid_t caller) {
  char top[PATH_MAX];
  struct stat st;
  if (stat_place(directory, &st) || !S_ISDIR(st.st_mode) || !path_of_place(directory, top))
    return NULL;
  DIR *processes = opendir("/proc");
  if (!processes) fail("list", "/proc");
  // Threads share their directory. The caller must be the one, since it goes on at once.
  pid_t callers_process = atoi(status_field(caller, "Tgid"));
  Occupant *list = NULL;
  FOR_EACH_ENTRY (entry, processes) {
    pid_t process = atoi(entry->d_name);
    if (process > 1) list = add_process(list, process == callers_process ? caller : process, top);
  }
  closedir(processes);
  return list;
}

// Interrupting the caller wakes it, to sleep again in a way that only its answer ends. Some kernels
// lose an answer that comes in between, and the rename would then be made a second time.
static void wait_until_settled(pid_t caller) {
  for (long long end = now_ms() + SETTLE_MS; now_ms() < end; usleep(100))
    if (*status_field(caller, "State") != 'R') return;
}

void move_occupants(const Occupant *occupants, Place copy, pid_t caller) {
  char top[PATH_MAX], path[2 * PATH_MAX];
  if (occupants && !path_of_place(copy, top)) strcpy(top, copy.name);
  for (const Occupant *occupant = occupants; occupant; occupant = occupant->next) {
    snprintf(path, sizeof path, "%s%s", top, occupant->below);
    if (occupant->thread)
      inject_chdir(occupant->thread, path);
    else
      report_difference("left-open", path);
    if (occupant->thread == caller) wait_until_settled(caller);
  }
}

void free_occupants(Occupant *occupants) {
  while (occupants) {
    Occupant *next = occupants->next;
    free(occupants);
    occupants = next;
  }
}
