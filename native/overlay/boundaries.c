// Notices `du -x`, `find -xdev` and their like: see boundaries.h.
#include "boundaries.h"

#include <fcntl.h>

#include "../common/place.h"
#include "../common/report.h"
#include "arguments.h"
#include "assistant.h"
#include "mounts.h"

static bool stays_on_one_filesystem(const char *words) {
  const char *program = program_of(words);
  bool has_short_option = !strcmp(program, "du") || !strcmp(program, "ncdu");
  FOR_EACH_ARGUMENT(word, words) {
    if (!strcmp(word, "--one-file-system") || !strcmp(word, "-xdev") || !strcmp(word, "-mount"))
      return true;
    if (has_short_option && word[0] == '-' && word[1] != '-' && strchr(word, 'x')) return true;
  }
  return false;
}

static bool has_false_boundary(const char *directory) {
  struct stat top, st;
  DIR *listing = opendir(directory);
  if (!listing) return false;
  long long volume = volume_of(mount_id((Place){dirfd(listing), ""}));
  bool is_found = false;
  if (!fstat(dirfd(listing), &top)) {
    FOR_EACH_ENTRY (entry, listing) {
      Place child = {dirfd(listing), entry->d_name};
      long long child_volume = volume_of(mount_id(child));
      bool is_same_on_host =
          child_volume && (child_volume == volume || is_split_mount(mount_id(child)));
      if (!is_same_on_host || stat_place(child, &st) || st.st_dev == top.st_dev) continue;
      is_found = S_ISDIR(st.st_mode);
      if (is_found) break;
    }
  }
  closedir(listing);
  return is_found;
}

void warn_of_false_boundaries(const Notification *call, const char *directory) {
  static pid_t last_process;
  static bool is_watched;
  if ((pid_t)call->pid != last_process) {
    const char *words = read_arguments(call->pid);
    last_process = call->pid;
    is_watched = stays_on_one_filesystem(words);
  }
  if (!is_watched || !has_false_boundary(directory)) return;
  char path[PATH_MAX];
  int fd = open(directory, O_PATH | O_CLOEXEC);
  if (path_of_place((Place){fd, ""}, path)) report_difference("false-boundary", path);
  close_quietly(fd);
  is_watched = false;
}
