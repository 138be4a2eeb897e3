// Lists and signals this process's descendants: see processes.h.
#include "processes.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>

#include "place.h"
#include "report.h"

enum { KILL_INTERVAL_US = 2000 };

typedef struct {
  pid_t pid, parent, group;
  bool is_zombie;
  char name[64];
} Process;

typedef struct {
  Process *items;
  size_t count;
} ProcessList;

// False if it is gone. The line is "PID (NAME) STATE PARENT GROUP ...", and NAME may hold anything.
static bool read_process(pid_t pid, Process *process) {
  char path[32], line[256];
  snprintf(path, sizeof path, "/proc/%d/stat", pid);
  FILE *file = fopen(path, "re");
  if (!file) return false;
  size_t length = fread(line, 1, sizeof line - 1, file);
  fclose(file);
  line[length] = 0;

  char *name_start = strchr(line, '(');
  char *name_end = strrchr(line, ')');
  if (!name_start || !name_end) return false;
  char state;
  if (sscanf(name_end + 1, " %c %d %d", &state, &process->parent, &process->group) != 3)
    return false;
  *name_end = 0;
  snprintf(process->name, sizeof process->name, "%s", name_start + 1);
  process->pid = pid;
  process->is_zombie = state == 'Z';
  return true;
}

static bool is_descendant(Process process) {
  // All in a PID namespace are its init's to end.
  if (getpid() == 1) return true;
  while (process.parent != getpid())
    if (process.parent <= 1 || !read_process(process.parent, &process)) return false;
  return true;
}

bool is_in_sandbox(pid_t pid, bool sees_host) {
  struct stat ours, theirs;
  if (!sees_host) return true;
  if (stat(".", &ours)) return false;
  for (Process process; pid > 1 && read_process(pid, &process); pid = process.parent) {
    char link[32];
    snprintf(link, sizeof link, "/proc/%d/cwd", pid);
    if (!stat(link, &theirs) && theirs.st_dev == ours.st_dev && theirs.st_ino == ours.st_ino)
      return true;
  }
  return false;
}

// All are found before any is signalled, since a parent that ends cuts the way up from its
// children.
static ProcessList list_descendants(void) {
  ProcessList list = {0};
  DIR *listing = opendir("/proc");
  if (!listing) fail("list", "/proc");
  FOR_EACH_ENTRY (entry, listing) {
    Process process;
    pid_t pid = atoi(entry->d_name);
    if (pid <= 1 || !read_process(pid, &process) || !is_descendant(process)) continue;
    list.items = checked(realloc(list.items, (list.count + 1) * sizeof *list.items));
    list.items[list.count++] = process;
  }
  closedir(listing);
  return list;
}

// In a PID namespace, what has joined from outside descends from no process in it.
static bool has_joined(Process process) {
  while (process.parent > 1)
    if (!read_process(process.parent, &process)) return false;
  return process.parent == 0;
}

bool has_joined_processes(void) {
  return getpid() == 1 && !kill(-1, 0);
}

void report_descendants(void) {
  ProcessList list = list_descendants();
  for (size_t i = 0; i < list.count; i++)
    if (!list.items[i].is_zombie && !(getpid() == 1 && has_joined(list.items[i])))
      report_text("leftover", "name", list.items[i].name);
  free(list.items);
}

// Here and below, a kill fails only for a process that has ended meanwhile or is not ours to end.
void signal_descendants(int signal) {
  // For the init of a PID namespace, the kernel does it in one step that no fork can escape.
  if (getpid() == 1) {
    kill(-1, signal);
    return;
  }
  ProcessList list = list_descendants();
  for (size_t i = 0; i < list.count; i++)
    kill(list.items[i].pid, signal);
  free(list.items);
}

void signal_descendants_in_group(pid_t group, int signal) {
  ProcessList list = list_descendants();
  for (size_t i = 0; i < list.count; i++)
    if (list.items[i].group == group) kill(list.items[i].pid, signal);
  free(list.items);
}

void kill_descendants(void) {
  while (true) {
    pid_t ended = waitpid(-1, NULL, WNOHANG | __WALL);
    if (ended < 0) return;
    if (ended > 0) continue;
    signal_descendants(SIGKILL);
    usleep(KILL_INTERVAL_US);
  }
}
