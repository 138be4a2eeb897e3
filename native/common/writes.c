// Judges the calls that change a file: see writes.h.
#include "writes.h"

#include <fcntl.h>

#include "base.h"
#include "bpf.h"
#include "caller_state.h"
#include "report.h"

enum { MOST_REPORTS = 10000 };

bool can_write(const SystemCall *row) {
  return row->effect != READS && row->effect != LINKS_FROM && !is_socket_call(row);
}

void filter_write(const SystemCall *row, unsigned verdict) {
  // A filter cannot see the flags of openat2.
  if (row->effect == OPENS && row->flags != NONE && row->number != SYS_openat2) {
    bpf_load(CALL_ARGUMENT(row->flags));
    bpf_mask(O_ACCMODE | O_CREAT | O_TRUNC);
    bpf_return_unless(0, verdict);
    bpf_load(CALL_NUMBER);
  } else {
    bpf_return(verdict);
  }
}

bool follows_last_symlink(const SystemCall *row, unsigned long long flags) {
  unsigned long long no_follow = row->effect == OPENS ? O_NOFOLLOW : AT_SYMLINK_NOFOLLOW;
  return row->follows_symlink && !(flags & no_follow);
}

static bool open_takes_effect(unsigned long long flags, const Target *target) {
  if (!target->exists) return flags & O_CREAT;
  if (flags & O_CREAT && flags & O_EXCL) return false;
  return !S_ISDIR(target->st.st_mode) && flags & (O_ACCMODE | O_TRUNC);
}

bool takes_effect(Effect effect, unsigned long long flags, const Target *target) {
  switch (effect) {
    case OPENS:
      return open_takes_effect(flags, target);
    case CREATES:
      return !target->exists;
    case RENAMES_TO:
      return true;
    default:
      return target->exists;
  }
}

bool is_within(const char *path, char **tops) {
  for (char **top = tops; *top; top++) {
    if (!has_prefix(path, *top)) continue;
    char next = path[strlen(*top)];
    if (next == 0 || next == '/') return true;
  }
  return false;
}

// The `kind` of the change that the call would have made.
static const char *kind_of(Effect effect, const Target *target) {
  if (!target->exists) return "added";
  if (effect == ALTERS || effect == RETIMES) return "metadata";
  if (effect == RENAMES_TO) return "replaced";
  return effect == OPENS || effect == TRUNCATES ? "modified" : "deleted";
}

void report_refused_write(const Notification *call, Effect effect, const Target *target) {
  static int count;
  if (count == MOST_REPORTS) return;
  count++;
  char program[PROGRAM_NAME_MAX];
  read_program_name(call, program);
  begin_event("refused");
  add_text("program", program);
  add_text("path", target->path);
  add_text("kind", kind_of(effect, target));
  end_event();
}
