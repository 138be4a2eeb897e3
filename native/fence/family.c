// With no PID namespace, the command's processes are those below ours: an orphan goes to the
// nearest subreaper.
#include <dirent.h>
#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "../common/wire.h"
#include "fence.h"

typedef struct {
  pid_t parent;
  char state, name[64];
} Process;

static bool look_up(pid_t pid, Process *process) {
  char path[32], line[256], *open, *close;
  snprintf(path, sizeof path, "/proc/%d/stat", pid);
  FILE *file = fopen(path, "re");
  if (!file) return false;
  line[fread(line, 1, sizeof line - 1, file)] = 0;
  fclose(file);
  if (!(open = strchr(line, '(')) || !(close = strrchr(line, ')'))) return false;
  snprintf(process->name, sizeof process->name, "%.*s", (int)(close - open - 1), open + 1);
  return sscanf(close + 1, " %c %d", &process->state, &process->parent) == 2;
}

static bool descends(Process process) {
  while (process.parent != getpid())
    if (process.parent <= 1 || !look_up(process.parent, &process)) return false;
  return true;
}

// All are found before any is dealt with, since a parent that ends cuts the way up from its
// children.
static void each_descendant(int signal) {
  pid_t *found = NULL;
  size_t count = 0;
  DIR *proc = opendir("/proc");
  for (struct dirent *entry; proc && (entry = readdir(proc));) {
    Process process;
    pid_t pid = atoi(entry->d_name);
    if (pid <= 1 || !look_up(pid, &process) || !descends(process)) continue;
    if (!signal && process.state != 'Z') report("leftover", process.name, pid);
    found = checked(realloc(found, (count + 1) * sizeof *found));
    found[count++] = pid;
  }
  if (proc) closedir(proc);
  for (size_t i = 0; signal && i < count; i++)
    kill(found[i], signal);
  free(found);
}

void signal_descendants(int signal) {
  each_descendant(signal);
}
void report_descendants(void) {
  each_descendant(0);
}

void kill_descendants(void) {
  for (pid_t ended; (ended = waitpid(-1, NULL, WNOHANG | __WALL)) >= 0;) {
    if (ended) continue;
    each_descendant(SIGKILL);
    usleep(2000);
  }
}
