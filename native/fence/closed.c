// The copy of another user's entry belongs to the user, and shows the mode of its original, which
// `cp` passes on. So the kernel would allow more than it does on the host, and the guard refuses
// that. src/backends/clone/copy/closed.ts is the other side.
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>

#include "../common/base.h"
#include "../common/report.h"
#include "../common/wire.h"
#include "fence.h"

typedef struct {
  unsigned long long inode;
  long long copied_at;  // in milliseconds. A file that is younger has only taken the number over
  int denied;           // W_OK and X_OK
} Closed;

static Closed *entries;  // sorted
static size_t count;
static dev_t device;

static int compare_inodes(const void *one, const void *other) {
  unsigned long long a = ((const Closed *)one)->inode, b = ((const Closed *)other)->inode;
  return (a > b) - (a < b);
}

void remember_closed(char **texts, const char *tree) {
  struct stat st;
  if (*texts && !stat(tree, &st)) {
    device = st.st_dev;
    count = list_length(texts);
    entries = checked(calloc(count, sizeof *entries));
    for (size_t i = 0; i < count; i++) {
      Closed *entry = &entries[i];
      if (sscanf(texts[i], "%llu:%lld:%d", &entry->inode, &entry->copied_at, &entry->denied) != 3)
        refuse_message("a field is malformed", "closed");
    }
    qsort(entries, count, sizeof *entries, compare_inodes);
  }
  free(texts);
}

bool has_closed(void) {
  return count > 0;
}

static int denied_at(const char *path, const struct stat *st) {
  if (count == 0 || st->st_dev != device) return 0;
  Closed key = {.inode = st->st_ino};
  const Closed *entry = bsearch(&key, entries, count, sizeof *entries, compare_inodes);
  if (!entry) return 0;
  struct statx birth;
  bool is_younger =
      !statx(AT_FDCWD, path, AT_SYMLINK_NOFOLLOW, STATX_BTIME, &birth) &&
      birth.stx_mask & STATX_BTIME &&
      birth.stx_btime.tv_sec * 1000 + birth.stx_btime.tv_nsec / 1000000 > entry->copied_at;
  return is_younger ? 0 : entry->denied;
}

int denied_for(const Target *target) {
  return target->exists ? denied_at(target->path, &target->st) : 0;
}

// `st` is that of the target's directory afterwards.
static bool has_closed_parent(const Target *target, struct stat *st) {
  char parent[sizeof target->path];
  strcpy(parent, target->path);
  char *slash = strrchr(parent, '/');
  if (slash) *slash = 0;
  return !stat(parent, st) && denied_at(parent, st) & W_OK;
}

int judge_closed(Effect effect, const Target *target, ino_t *bound_to) {
  if (count == 0 || effect == LINKS_FROM) return LEAVE_TO_KERNEL;
  int denied = denied_for(target);
  if (effect == ALTERS || effect == RETIMES) return denied ? EPERM : LEAVE_TO_KERNEL;
  if (effect == TRUNCATES || (effect == OPENS && target->exists))
    return denied & W_OK ? EACCES : LEAVE_TO_KERNEL;

  struct stat parent = {0};
  if (has_closed_parent(target, &parent)) return EACCES;
  // A directory that moves into another has its ".." rewritten.
  if (effect == RENAMES_FROM && denied & W_OK && S_ISDIR(target->st.st_mode))
    *bound_to = parent.st_ino;
  return *bound_to && *bound_to != parent.st_ino ? EACCES : LEAVE_TO_KERNEL;
}
