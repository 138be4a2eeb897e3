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

void report_if_walker(const Bounds *bounds, const Notification *call, const char *program) {
  enum { MOST_WORDS = 64 };
  const char *slash = strrchr(program, '/');
  if (call->data.nr != SYS_execve || !is_within(slash ? slash + 1 : program, bounds->walkers))
    return;
  char link[PROC_LINK_MAX], text[PATH_MAX] = "";
  name_start_directory(call, NONE, ".", link);
  if (readlink(link, text, sizeof text - 1) < 0) return;

  begin_event("walks");
  add_text("program", program);
  add_text("path", text);
  put_raw(",\"words\":[");
  // `read_path` reads a call's argument, so each word takes the place of the first.
  Notification reading = *call;
  for (size_t i = 1; i < MOST_WORDS; i++) {
    __u64 *word = &reading.data.args[0];
    if (!read_memory(call, call->data.args[1] + i * sizeof *word, word, sizeof *word)) break;
    if (!*word || !read_path(&reading, 0, text)) break;
    if (i > 1) put_raw(",");
    put_string(text);
  }
  put_raw("]");
  end_event();
}
