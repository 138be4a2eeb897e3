// A hash table of inodes: see known.h.
#include "known.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>

#include "../common/report.h"
#include "../common/wire.h"

enum { OVERFLOW_ID = 65534, BUCKET_COUNT = 1 << 14 };

typedef struct Known {
  struct Known *next;
  dev_t device;
  ino_t inode;
  struct timespec mtime;
  unsigned facts;
  // For a stand-in: the original's owner, and what tells it from a later file of its number.
  Owner meant;
  struct statx_timestamp born;
} Known;

static Known *buckets[BUCKET_COUNT];
static bool has_deferred;

static Known **find(const struct stat *st) {
  Known **at = &buckets[st->st_ino % BUCKET_COUNT];
  while (*at && ((*at)->inode != st->st_ino || (*at)->device != st->st_dev))
    at = &(*at)->next;
  return at;
}

// A new file may get the number of a removed one. It is in the upper layer as well, but it is the
// user's own. For directories, track_entry prevents that.
unsigned known_of(const struct stat *st) {
  const Known *known = *find(st);
  if (!known) return 0;
  bool has_same_time =
      known->mtime.tv_sec == st->st_mtim.tv_sec && known->mtime.tv_nsec == st->st_mtim.tv_nsec;
  bool is_same = S_ISDIR(st->st_mode) ? known->mtime.tv_nsec < 0 : has_same_time;
  return is_same ? known->facts : known->facts & ~(NOT_OWNED | CLOSED);
}

void add_known(const struct stat *st, unsigned facts) {
  facts |= known_of(st);
  Known **at = find(st);
  if (!*at) *at = checked(calloc(1, sizeof **at));
  // No file has a negative part of a second.
  struct timespec mtime = S_ISDIR(st->st_mode) ? (struct timespec){0, -1} : st->st_mtim;
  (*at)->device = st->st_dev;
  (*at)->inode = st->st_ino;
  (*at)->mtime = mtime;
  (*at)->facts = facts;
}

bool has_deferred_files(void) {
  return has_deferred;
}

static unsigned facts_of_kind(const char *kind) {
  const unsigned ANY_STAND_IN = CLEAR | COPIED_UP | STAND_IN;
  if (!strcmp(kind, "own")) return ANY_STAND_IN;
  if (!strcmp(kind, "writable")) return ANY_STAND_IN | NOT_OWNED;
  if (!strcmp(kind, "closed")) return ANY_STAND_IN | NOT_OWNED | CLOSED;
  if (!strcmp(kind, "deferred")) return DEFERRED;
  refuse_message("unknown kind of entry", kind);
}

static struct statx_timestamp birth_of(Place place) {
  struct statx st = {0};
  int flags = AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH;
  bool is_known =
      !statx(place.dir, place.name, flags, STATX_BTIME, &st) && st.stx_mask & STATX_BTIME;
  return is_known ? st.stx_btime : (struct statx_timestamp){0};
}

Owner owner_meant_by(int file, const struct stat *st, Owner found) {
  const Known *known = *find(st);
  if (!known || !(known->facts & STAND_IN)) return found;
  struct statx_timestamp born = birth_of((Place){file, ""});
  bool is_same = born.tv_sec == known->born.tv_sec && born.tv_nsec == known->born.tv_nsec;
  return is_same ? known->meant : found;
}

void set_meant_group(const struct stat *st, gid_t group) {
  Known *known = *find(st);
  if (known) known->meant.gid = group;
}

void track_entry(Place place, const char *description) {
  char kind[16] = "";
  Owner meant = {geteuid(), getegid()};
  sscanf(description, "%15[^:]:%u:%u", kind, &meant.uid, &meant.gid);
  unsigned facts = facts_of_kind(kind);
  struct stat st;
  if (fstatat(place.dir, place.name, &st, AT_SYMLINK_NOFOLLOW)) return;
  // The descriptor stays open. That keeps the inode's number from being used again, and keeps the
  // mode that overlayfs has cached: see src/backends/overlay/rootless/stand-ins.ts. Without one, a
  // write that the host would refuse is refused only at the commit.
  bool needs_holding = S_ISDIR(st.st_mode) && facts & NOT_OWNED;
  if (needs_holding && openat(place.dir, place.name, O_PATH | O_NOFOLLOW | O_CLOEXEC) < 0)
    facts &= ~(NOT_OWNED | CLOSED);
  if (facts & DEFERRED) has_deferred = true;
  add_known(&st, facts);
  (*find(&st))->meant = meant;
  (*find(&st))->born = birth_of(place);
}

bool is_overflow_id(unsigned id) {
  return id == OVERFLOW_ID;
}

bool is_foreign(const struct stat *st) {
  static bool has_ids;
  static uid_t user;
  static gid_t group;
  if (!has_ids) {
    user = geteuid();
    group = getegid();
    has_ids = true;
  }
  return st->st_uid != user || st->st_gid != group || is_overflow_id(user) || is_overflow_id(group);
}
