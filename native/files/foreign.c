// The search for entries that overlayfs cannot copy up: see foreign.h.
#include "foreign.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>

#include "../common/place.h"
#include "../common/report.h"

// Where there is one foreign entry, there are usually more.
enum { BUDGET_PER_FIND = 100 };

// A directory that is yet to be searched.
typedef struct QueueItem {
  struct QueueItem *next;
  char *path;
} QueueItem;

typedef struct {
  QueueItem *last;
  long long budget;
  SearchKind kind;
  const char *skipped;
  bool wants_file;
  bool has_printed;
  bool has_hard_links, has_other_owners;
  uid_t uid;
  gid_t gid;
} Search;

static char *join_path(const char *directory, const char *name) {
  char *path;
  if (asprintf(&path, "%s/%s", strcmp(directory, "/") ? directory : "", name) < 0) checked(NULL);
  return path;
}

// The queue takes `path` over.
static void enqueue(Search *search, char *path) {
  QueueItem *item = checked(calloc(1, sizeof *item));
  item->path = path;
  if (search->last) search->last->next = item;
  search->last = item;
}

static bool is_foreign(const Search *search, uid_t uid, gid_t gid) {
  return uid != search->uid || gid != search->gid;
}

static bool may_change(const Search *search, Place place, const struct statx *st) {
  if (st->stx_uid == search->uid) return true;
  // The mode rules out nearly all entries without a further system call.
  if (S_ISLNK(st->stx_mode) || !(st->stx_mode & (S_IWGRP | S_IWOTH))) return false;
  return !faccessat(place.dir, place.name, W_OK, 0);
}

static void examine(Search *search, const char *directory, Place place, bool parent_is_foreign) {
  struct statx st;
  int flags = AT_SYMLINK_NOFOLLOW | AT_NO_AUTOMOUNT | AT_STATX_DONT_SYNC;
  if (statx(place.dir, place.name, flags, STATX_BASIC_STATS, &st)) return;
  if (st.stx_attributes & STATX_ATTR_MOUNT_ROOT) return;
  bool is_directory = S_ISDIR(st.stx_mode);
  if (!is_directory && !search->wants_file) return;

  bool foreign = is_foreign(search, st.stx_uid, st.stx_gid);
  search->has_other_owners |= foreign;
  search->has_hard_links |= !is_directory && st.stx_nlink > 1;
  bool changeable = may_change(search, place, &st);
  bool is_match = changeable && (foreign || parent_is_foreign);
  if (is_match && !is_directory) search->wants_file = false;
  // Each subdirectory adds a link to the two that a directory has. btrfs always says 1.
  bool is_worth_listing = is_directory && (search->wants_file || st.stx_nlink != 2);
  bool ends_here =
      search->kind == SEARCH_AREA ? changeable : search->kind == SEARCH_HOME && is_match;
  bool enters = is_worth_listing && !ends_here;
  if (!is_match && !enters) return;

  char *path = join_path(directory, place.name);
  if (is_match) {
    if (search->has_printed) put_raw(",");
    search->has_printed = true;
    put_string(path);
    if (foreign && is_directory && search->kind == SEARCH_PROJECT)
      search->budget += BUDGET_PER_FIND;
  }
  if (enters && strcmp(path, search->skipped))
    enqueue(search, path);
  else
    free(path);
}

static void search_directory(Search *search, const char *path) {
  DIR *listing = open_listing(locate(path));
  if (!listing) return;
  struct stat st;
  bool foreign = !fstat(dirfd(listing), &st) && is_foreign(search, st.st_uid, st.st_gid);
  FOR_EACH_ENTRY (entry, listing) {
    search->budget--;
    bool may_be_directory = entry->d_type == DT_DIR || entry->d_type == DT_UNKNOWN;
    if (may_be_directory || search->wants_file)
      examine(search, path, (Place){dirfd(listing), entry->d_name}, foreign);
    if (search->budget <= 0) break;
  }
  closedir(listing);
}

void print_foreign_entries(const char *top, long long budget, SearchKind kind,
                           const char *skipped) {
  Search search = {.budget = budget,
                   .kind = kind,
                   .skipped = skipped,
                   .wants_file = kind != SEARCH_AREA,
                   .uid = geteuid(),
                   .gid = getegid()};
  enqueue(&search, checked(strdup(top)));
  put_raw("[[");
  QueueItem *item = search.last;
  while (item) {
    if (search.budget > 0) search_directory(&search, item->path);
    QueueItem *next = item->next;
    free(item->path);
    free(item);
    item = next;
  }
  put_raw(search.has_hard_links ? "],true" : "],false");
  put_raw(search.has_other_owners ? ",true]\n" : ",false]\n");
}
