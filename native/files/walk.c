// Walks a tree and prints each entry: see walk.h.
#include "walk.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>

#include "../common/report.h"
#include "as_owner.h"
#include "stat.h"

// One entry to visit.
typedef struct {
  Place place;
  // For visit_entry, the parent's path, or the entry's own at depth 0. For visit_children, the
  // directory's own.
  const char *path;
  int depth;
  const WalkOptions *options;
} Visit;

static int visit_entry(void *visit);

static bool is_layer(const WalkOptions *options) {
  return *options->marks != 0;
}

static bool is_same_time(struct statx_timestamp a, struct statx_timestamp b) {
  return a.tv_sec == b.tv_sec && a.tv_nsec == b.tv_nsec;
}

// 0 if the filesystem does not keep it.
static long long birth_time_ms(const struct statx *st) {
  if (!(st->stx_mask & STATX_BTIME)) return 0;
  return st->stx_btime.tv_sec * 1000 + st->stx_btime.tv_nsec / 1000000;
}

// The `LayerHints` of src/base/fs/operations.ts, for an entry that has any.
static void put_layer_hints(const Metadata *metadata, const char *marks) {
  const struct statx *st = &metadata->st;
  // Adding an entry sets two of a directory's times; only `touch` sets all three.
  bool is_touched = S_ISDIR(st->stx_mode) && is_same_time(st->stx_atime, st->stx_mtime) &&
                    is_same_time(st->stx_mtime, st->stx_ctime);
  if (!is_touched && metadata->xattr_names_size <= 0 && strcmp(marks, ALL_HINTS)) return;
  put_optional_key("born");
  put_number(birth_time_ms(st));
  if (is_touched) {
    put_optional_key("touched");
    put_raw("true");
  }
  put_marks(metadata, marks);
}

static void print_entry(const Visit *visit, const Metadata *metadata) {
  put_raw("[");
  put_number(visit->depth);
  put_raw(",");
  put_string(visit->place.name);
  put_raw(",");
  put_stat(metadata, visit->options->marks);
  if (is_layer(visit->options)) put_layer_hints(metadata, visit->options->marks);
  end_array();
  put_raw("\n");
}

static int compare_names(const void *a, const void *b) {
  return strcmp(*(char *const *)a, *(char *const *)b);
}

// The list ends with NULL. `error` is the errno that cut it short, or 0. whatif sorts its changes,
// which is far cheaper when they come nearly in order.
static char **read_sorted_names(DIR *listing, int *error) {
  size_t count = 0, capacity = 256;
  char **names = checked(malloc(capacity * sizeof *names));
  FOR_EACH_ENTRY (entry, listing) {
    names[count++] = checked(strdup(entry->d_name));
    if (count < capacity) continue;
    capacity *= 2;
    names = checked(realloc(names, capacity * sizeof *names));
  }
  *error = errno;
  names[count] = NULL;
  qsort(names, count, sizeof *names, compare_names);
  return names;
}

static int visit_children(void *visit) {
  const Visit *parent = visit;
  DIR *listing = open_listing(parent->place);
  if (!listing) return -1;
  // A directory that can be listed but not searched must fail here, before anything is printed.
  if (enter_place((Place){dirfd(listing), "."})) {
    int error = errno;
    closedir(listing);
    return fail_with(error);
  }

  int error;
  char **names = read_sorted_names(listing, &error);
  for (char **name = names; *name; name++) {
    Visit child = {{dirfd(listing), *name}, parent->path, parent->depth + 1, parent->options};
    // ENOENT: it was removed since it was listed.
    if (!error && retry_as_owner(visit_entry, &child) && errno != ENOENT) error = errno;
    free(*name);
  }
  free(names);
  closedir(listing);
  return error ? fail_with(error) : 0;
}

static char *path_of(const Visit *visit) {
  if (visit->depth == 0) return checked(strdup(visit->path));
  const char *parent = strcmp(visit->path, "/") ? visit->path : "";
  char *path;
  if (asprintf(&path, "%s/%s", parent, visit->place.name) < 0) checked(NULL);
  return path;
}

static bool is_skipped(const char *path, const WalkOptions *options) {
  for (char **skipped = options->skip; *skipped; skipped++)
    if (!strcmp(*skipped, path)) return true;
  return false;
}

static int enter_directory(const Visit *visit) {
  char *path = path_of(visit);
  Visit inside = {visit->place, path, visit->depth, visit->options};
  int result = is_skipped(path, visit->options) ? 0 : retry_as_owner(visit_children, &inside);
  free(path);
  // In a layer every entry is a change, but a host directory that is closed to us just looks empty.
  if (result && errno == EACCES && !is_layer(visit->options)) return 0;
  return result;
}

static int visit_entry(void *argument) {
  const Visit *visit = argument;
  Metadata metadata;
  if (read_metadata(visit->place, &metadata)) return -1;
  print_entry(visit, &metadata);

  if (!S_ISDIR(metadata.st.stx_mode) || visit->depth >= visit->options->max_depth) return 0;
  bool is_other_mount = visit->depth > 0 && metadata.st.stx_attributes & STATX_ATTR_MOUNT_ROOT;
  return is_other_mount ? 0 : enter_directory(visit);
}

int print_tree(const char *path, const WalkOptions *options) {
  Visit top = {locate(path), path, 0, options};
  if (top.place.dir < 0) return -1;
  return visit_entry(&top);
}
