// Has whatif copy up a large file or tree: see bulk.h.
#include "bulk.h"

#include <fcntl.h>

#include "../common/caller.h"
#include "../common/report.h"
#include "../obstacles/obstacles.h"
#include "assistant.h"
#include "copy_up.h"
#include "mounts.h"
#include "occupants.h"

// 32 MB.
enum { MANY_BLOCKS = 1 << 16 };

typedef struct {
  size_t entries;
  blkcnt_t blocks;
} Size;

bool is_large_file(const struct stat *st) {
  return S_ISREG(st->st_mode) && st->st_blocks >= MANY_BLOCKS;
}

// Its caller has died, or the sandbox is to end.
static bool is_abandoned(pid_t caller) {
  char state = *status_field(caller, "State");
  return is_stop_requested() || !state || state == 'Z';
}

int show_progress(size_t files, pid_t caller) {
  // A lost count does no harm.
  ask_whatif((Question){.task = "progress", .path = "", .number = files}, NULL);
  return is_abandoned(caller) ? EINTR : 0;
}

// Adds the entry to `size`, and stops as soon as that is large.
static bool is_large(Place place, Size *size) {
  struct stat st;
  if (stat_place(place, &st)) return false;
  size->entries++;
  size->blocks += st.st_blocks;
  if (size->entries > MANY_FILES || size->blocks >= MANY_BLOCKS) return true;
  DIR *listing = S_ISDIR(st.st_mode) ? open_listing(place) : NULL;
  if (!listing) return false;
  bool is_found = false;
  FOR_EACH_ENTRY (entry, listing) {
    is_found = is_large((Place){dirfd(listing), entry->d_name}, size);
    if (is_found) break;
  }
  closedir(listing);
  return is_found;
}

static bool is_occupied(Place place, pid_t caller) {
  Occupant *occupants = find_occupants(place, caller);
  bool has_any = occupants;
  free_occupants(occupants);
  return has_any;
}

// whatif answers EINPROGRESS from time to time, and goes on when it is asked again.
static int await_copy(const char *path, const Place *destination, pid_t caller) {
  char to[PATH_MAX];
  if (!destination || !path_of_place(*destination, to)) *to = 0;
  while (true) {
    int error = ask_whatif((Question){.task = "copy-up", .path = path, .other = to}, NULL);
    if (error != EINPROGRESS) return error;
    if (is_abandoned(caller)) return EINTR;
  }
}

// overlayfs does not notice the copy while a process uses the original, or anything in it.
static bool is_copy_shown(Place place, const struct stat *original) {
  struct stat st;
  return stat_place(place, &st) || st.st_ino != original->st_ino || st.st_dev != original->st_dev;
}

int copy_up_in_bulk(Place place, const Place *destination, pid_t caller) {
  struct stat original;
  char path[PATH_MAX], parent[PATH_MAX];
  Place directory = {place.dir, ""};
  if (!is_large(place, &(Size){0}) || stat_place(place, &original)) return 0;
  if (!volume_of(mount_id(place)) || mount_id(place) != mount_id(directory)) return 0;
  if (!path_of_place(place, path) || !path_of_place(directory, parent)) return 0;
  if (is_occupied(place, caller) || copy_up_directory(parent)) return 0;

  if (S_ISDIR(original.st_mode)) report("large-rename");
  int error = await_copy(path, destination, caller);
  if (error && error != EINTR) return report_if_full(error) ? error : 0;
  if (!error && !drop_cached_names(path) && is_copy_shown(place, &original)) return 0;
  int last_error = ask_whatif((Question){.task = "cancel-copy-up", .path = path}, NULL);
  // The copy may have been looked up meanwhile.
  drop_cached_names(path);
  return error ? error : last_error;
}
