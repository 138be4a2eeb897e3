#include "strays.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "../common/place.h"
#include "../common/wire.h"

enum { REWARD = 100 };

typedef struct Waiting {
  struct Waiting *next;
  char path[];
} Waiting;

typedef struct {
  Waiting *last;
  long long budget;
  bool directories_only, any;
  uid_t uid;
  gid_t gid;
} Search;

static Waiting *name_child(const char *directory, const char *name) {
  Waiting *child = checked(calloc(1, sizeof *child + strlen(directory) + strlen(name) + 2));
  sprintf(child->path, "%s%s%s", directory, *name && strcmp(directory, "/") ? "/" : "", name);
  return child;
}

static void look_at(Search *search, const char *directory, Place place, bool in_foreign) {
  struct statx st;
  if (statx(place.dir, place.name, AT_SYMLINK_NOFOLLOW | AT_NO_AUTOMOUNT | AT_STATX_DONT_SYNC,
            STATX_BASIC_STATS, &st))
    return;
  if (st.stx_attributes & STATX_ATTR_MOUNT_ROOT) return;
  bool mine = st.stx_uid == search->uid, foreign = !mine || st.stx_gid != search->gid;
  bool usable = mine || (!S_ISLNK(st.stx_mode) && st.stx_mode & 022 &&
                         !faccessat(place.dir, place.name, W_OK, 0));
  bool wanted = usable && (foreign || in_foreign);
  bool entered = S_ISDIR(st.stx_mode) && !(search->directories_only && usable);
  if (!wanted && !entered) return;

  Waiting *child = name_child(directory, place.name);
  if (wanted) {
    if (search->any) fputc(',', out);
    search->any = true;
    put_string(child->path);
    if (foreign && !search->directories_only) search->budget += REWARD;
  }
  if (entered)
    search->last = search->last->next = child;
  else
    free(child);
}

static void search_in(Search *search, const char *path) {
  Place place = locate(path);
  int fd = place.dir < 0 ? -1 : open_directory(place);
  struct stat st;
  DIR *dir = fd < 0 || fstat(fd, &st) ? NULL : fdopendir(fd);
  if (!dir) return close_quietly(fd);
  for (struct dirent *entry; search->budget > 0 && (entry = readdir(dir));) {
    if (is_dot(entry->d_name)) continue;
    search->budget--;
    if (search->directories_only && entry->d_type != DT_DIR && entry->d_type != DT_UNKNOWN)
      continue;
    look_at(search, path, (Place){fd, entry->d_name},
            st.st_uid != search->uid || st.st_gid != search->gid);
  }
  closedir(dir);
}

int print_strays(const char *top, long long budget, bool directories_only) {
  Waiting *first = name_child(top, "");
  Search search = {first, budget, directories_only, false, geteuid(), getegid()};
  fputc('[', out);
  for (Waiting *at = first, *next; at; at = next) {
    if (search.budget > 0) search_in(&search, at->path);
    next = at->next;
    free(at);
  }
  fputs("]\n", out);
  return 0;
}
