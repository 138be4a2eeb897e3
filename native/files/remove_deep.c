// Empties a directory of any depth, by going down into one subdirectory at a time and back up
// through "..", as fts(3) does.
#include "remove_deep.h"

#include <fcntl.h>
#include <stdlib.h>

#include "../common/report.h"
#include "progress.h"

// A directory above the present one.
typedef struct Ancestor {
  struct Ancestor *parent;
  dev_t device;
  ino_t inode;
} Ancestor;

typedef struct {
  DIR *listing;
  Ancestor *parent;  // NULL at the top
} Position;

DIR *open_for_removal(Place place) {
  // If this does not open it, the listing or a removal fails and gives the reason.
  if (faccessat(place.dir, place.name, R_OK | W_OK | X_OK, 0))
    fchmodat(place.dir, place.name, 0700, 0);
  return open_listing(place);
}

// Removes entries until it meets a directory that is not empty, and gives that one's name. The name
// is NULL if none is left.
static int remove_until_subtree(DIR *listing, const char **subtree) {
  *subtree = NULL;
  FOR_EACH_ENTRY (entry, listing) {
    if (note_work(0, 1)) return -1;
    if (!unlinkat(dirfd(listing), entry->d_name, 0) || errno == ENOENT) continue;
    if (errno != EISDIR) return -1;
    if (!unlinkat(dirfd(listing), entry->d_name, AT_REMOVEDIR)) continue;
    if (errno != ENOTEMPTY && errno != EEXIST) return -1;
    *subtree = entry->d_name;
    return 0;
  }
  return errno ? -1 : 0;
}

static int go_down(Position *at, const char *name) {
  struct stat st;
  if (fstat(dirfd(at->listing), &st)) return -1;
  DIR *below = open_for_removal((Place){dirfd(at->listing), name});
  if (!below) return -1;
  Ancestor *here = checked(malloc(sizeof *here));
  *here = (Ancestor){at->parent, st.st_dev, st.st_ino};
  closedir(at->listing);
  *at = (Position){below, here};
  return 0;
}

static void forget_parent(Position *at) {
  Ancestor *parent = at->parent;
  at->parent = parent->parent;
  free(parent);
}

static int go_up(Position *at) {
  DIR *above = open_listing((Place){dirfd(at->listing), ".."});
  if (!above) return -1;
  closedir(at->listing);
  at->listing = above;
  // Had somebody moved the directory meanwhile, ".." would lead out of the tree.
  struct stat st;
  if (fstat(dirfd(above), &st)) return -1;
  if (st.st_dev != at->parent->device || st.st_ino != at->parent->inode) return fail_with(ESTALE);
  forget_parent(at);
  return 0;
}

static int empty_from(Position *at) {
  while (true) {
    const char *subtree;
    if (remove_until_subtree(at->listing, &subtree)) return -1;
    if (!subtree && !at->parent) return 0;
    if (subtree ? go_down(at, subtree) : go_up(at)) return -1;
  }
}

int empty_deep_directory(Place place) {
  Position at = {open_for_removal(place), NULL};
  if (!at.listing) return -1;
  int error = empty_from(&at) ? errno : 0;
  closedir(at.listing);
  while (at.parent)
    forget_parent(&at);
  return error ? fail_with(error) : 0;
}
