// The calls that reach the host where the command means its clone: through a host link, which
// stands for an entry that was left out, or by the original's own path. src/backends/clone/watch.ts
// is the other side.
#include <stdio.h>

#include "../common/base.h"
#include "../common/report.h"
#include "../common/requests.h"
#include "../common/writes.h"
#include "fence.h"

bool is_host_link(const Target *target) {
  char start[sizeof HOST_LINK_MARK] = "";
  return target->exists && S_ISLNK(target->st.st_mode) &&
         readlink(target->path, start, sizeof start - 1) > 0 && !strcmp(start, HOST_LINK_MARK);
}

bool ask_for_copy(const Target *target, bool is_run) {
  begin_event("left-out");
  add_text("path", target->path);
  if (is_run) put_raw(",\"runs\":true");
  end_event();
  return await_reply(NULL) == 0;
}

static bool is_alike(const struct stat *one, const struct stat *other) {
  return one->st_mtim.tv_sec == other->st_mtim.tv_sec &&
         one->st_mtim.tv_nsec == other->st_mtim.tv_nsec &&
         (S_ISDIR(one->st_mode) || one->st_size == other->st_size);
}

void report_if_outdated(const Bounds *bounds, const Target *target) {
  if (!is_within(target->path, bounds->originals)) return;
  char copy[PATH_MAX + sizeof target->path];
  snprintf(copy, sizeof copy, "%s%s", bounds->tree, target->path);
  struct stat st;
  bool has_copy = !stat(copy, &st);
  if (has_copy != target->exists || (has_copy && !is_alike(&st, &target->st)))
    report_obstacle("original", target->path);
}
