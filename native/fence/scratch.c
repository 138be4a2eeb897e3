// Lets the command make entries in /tmp and the like, and keeps it from all others there. Landlock
// has to leave those directories open, so this is up to the guard alone.
#include <search.h>
#include <stdio.h>
#include <stdlib.h>

#include "../common/base.h"
#include "../common/report.h"
#include "../common/requests.h"
#include "../files/remove.h"
#include "fence.h"

// A call that may make or remove one of the command's entries. It is over when its thread makes the
// next, or has ended.
typedef struct {
  pid_t thread;
  char *path;
} Pending;

static void *own_entries;  // a tree of tsearch(3), with their paths
static Pending *pending;
static size_t pending_count;

static int compare_paths(const void *one, const void *other) {
  return strcmp(one, other);
}

// The length of the path of the scratch directory's entry that `path` is or lies in, or 0.
static size_t length_of_entry(const Bounds *bounds, const char *path) {
  for (char **directory = bounds->scratch; *directory; directory++) {
    size_t length = strlen(*directory);
    if (has_prefix(path, *directory) && path[length] == '/')
      return length + 1 + strcspn(path + length + 1, "/");
  }
  return 0;
}

bool claim_scratch(const Bounds *bounds, pid_t thread, const Target *target) {
  size_t length = length_of_entry(bounds, target->path);
  if (length == 0) return false;
  char *entry = checked(strndup(target->path, length));
  bool is_entry_itself = !target->path[length];
  bool is_own = tfind(entry, &own_entries, compare_paths);
  if (!is_entry_itself || (!is_own && target->exists)) {
    free(entry);
    return is_own;
  }
  if (!is_own) checked(tsearch(checked(strdup(entry)), &own_entries, compare_paths));
  pending = checked(realloc(pending, (pending_count + 1) * sizeof *pending));
  pending[pending_count++] = (Pending){thread, entry};
  return true;
}

// A name that the command does not hold may be taken by the host.
static void settle(size_t index) {
  char *path = pending[index].path;
  pending[index] = pending[--pending_count];
  bool is_awaited = false;
  for (size_t i = 0; i < pending_count; i++)
    is_awaited |= !strcmp(pending[i].path, path);
  struct stat st;
  char **node = is_awaited || !lstat(path, &st) ? NULL : tfind(path, &own_entries, compare_paths);
  if (node) {
    char *stored = *node;
    tdelete(path, &own_entries, compare_paths);
    free(stored);
  }
  free(path);
}

void settle_scratch_of(pid_t thread) {
  for (size_t i = pending_count; i-- > 0;)
    if (pending[i].thread == thread) settle(i);
}

void settle_scratch_of_the_dead(void) {
  for (size_t i = pending_count; i-- > 0;) {
    char directory[PROC_LINK_MAX];
    snprintf(directory, sizeof directory, "/proc/%d", pending[i].thread);
    if (access(directory, F_OK)) settle(i);
  }
}

// Only an answer shows that whatif is there: a write still succeeds while it is being killed.
static void hand_over(const void *node, VISIT visit, int depth) {
  (void)depth;
  if (visit != postorder && visit != leaf) return;
  report_text("scratch", "path", *(char *const *)node);
  await_reply(NULL);
}

static void remove_entry(const void *node, VISIT visit, int depth) {
  (void)depth;
  if (visit == postorder || visit == leaf) remove_tree(locate(*(char *const *)node));
}

static void visit_own_entries(void (*visit)(const void *, VISIT, int)) {
  while (pending_count > 0)
    settle(0);
  twalk(own_entries, visit);
}

void hand_over_scratch(void) {
  visit_own_entries(hand_over);
}

void remove_scratch(void) {
  visit_own_entries(remove_entry);
}
