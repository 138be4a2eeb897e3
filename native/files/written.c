// Searches a project for a file that has been written lately: see written.h.
#include "written.h"

#include <stdio.h>
#include <stdlib.h>

#include "../common/json.h"
#include "../common/place.h"
#include "../common/report.h"

// Each level holds a descriptor. A deeper tree counts as one that is over the budget.
enum { DEEPEST = 500 };

static bool is_since(struct timespec time, struct timespec since) {
  return time.tv_sec != since.tv_sec ? time.tv_sec > since.tv_sec : time.tv_nsec >= since.tv_nsec;
}

static bool is_skipped(const char *path, const WriteSearch *search) {
  for (char **skipped = search->skip; *skipped; skipped++)
    if (!strcmp(*skipped, path)) return true;
  return false;
}

static bool search_directory(Place place, const char *path, int depth, WriteSearch *search);

static bool search_entry(Place place, const char *parent, int depth, WriteSearch *search) {
  if (--search->budget < 0) return true;
  struct stat st;
  if (!strcmp(place.name, ".git") || stat_place(place, &st)) return false;
  bool is_written = is_since(st.st_mtim, search->since) && is_since(st.st_ctim, search->since);
  if (!S_ISDIR(st.st_mode) && !is_written) return false;

  char *path;
  if (asprintf(&path, "%s/%s", parent, place.name) < 0) checked(NULL);
  bool is_found = !is_skipped(path, search) &&
                  (!S_ISDIR(st.st_mode) || search_directory(place, path, depth + 1, search));
  free(path);
  return is_found;
}

static bool search_directory(Place place, const char *path, int depth, WriteSearch *search) {
  if (depth > DEEPEST) return true;
  DIR *listing = open_listing(place);
  if (!listing) return false;
  bool is_found = false;
  FOR_EACH_ENTRY (entry, listing) {
    is_found = search_entry((Place){dirfd(listing), entry->d_name}, path, depth, search);
    if (is_found) break;
  }
  closedir(listing);
  return is_found;
}

int print_is_written(const char *top, WriteSearch *search) {
  print_boolean(search_directory(locate(top), strcmp(top, "/") ? top : "", 0, search));
  return 0;
}
