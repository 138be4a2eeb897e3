// Helps with the calls that make stubs, or should: see stubs.h.
#include "stubs.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>

#include "../common/bpf.h"
#include "assistant.h"
#include "mounts.h"
#include "operand.h"

// The kernel's default for redirect_max.
enum { LONGEST_REDIRECT = 256 };

enum {
  FLAGS_ARGUMENT = 2,
  AS_TOUCH_OPENS = O_WRONLY | O_CREAT | O_NOCTTY | O_NONBLOCK,
  // A smaller file is soon copied, and whoever watches it sees it closed, as on the host.
  LARGE_BYTES = 1 << 20,
};

// In a renamed directory, a file's path in the lower layer may be longer by this much.
static size_t longest_renamed;

static bool takes_name(const SystemCall *row) {
  return row->effect == RENAMES_FROM || row->effect == LINKS_FROM;
}

void filter_stub_calls(void) {
  int call = bpf_begin_if(SYS_openat);
  bpf_load(CALL_ARGUMENT(FLAGS_ARGUMENT));
  bpf_return_if(AS_TOUCH_OPENS, NOTIFY);
  bpf_load(CALL_NUMBER);
  bpf_end_if(call);
  FOR_EACH_SYSTEM_CALL (row) {
    if (row->number != NONE && takes_name(row)) bpf_return_if(row->number, NOTIFY);
  }
}

static void copy_data_up_if_deep(Place place) {
  char path[PATH_MAX];
  struct stat st;
  if (stat_place(place, &st)) return;
  size_t length = path_of_place(place, path) ? strlen(path) : PATH_MAX;
  if (S_ISDIR(st.st_mode) && length > longest_renamed && length <= LONGEST_REDIRECT)
    longest_renamed = length;
  if (!S_ISREG(st.st_mode) || length + longest_renamed <= LONGEST_REDIRECT) return;
  // If this fails, the call itself has the answer.
  if (volume_of(mount_id(place)))
    close_quietly(openat(place.dir, place.name, O_WRONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC));
}

static void spare_operand(const Notification *call, const SystemCall *row) {
  Operand operand;
  if (open_operand(call, row, &operand)) copy_data_up_if_deep(operand.place);
  close_operand(&operand);
}

void spare_long_redirect(const Notification *call, const SystemCall *row) {
  if (!takes_name(row)) return;
  spare_operand(call, row);
  if (row->effect == RENAMES_FROM && call->data.nr == SYS_renameat2 &&
      call->data.args[4] & RENAME_EXCHANGE)
    spare_operand(call, next_row_of(call, row));
}

bool is_needless_open(const Notification *call) {
  bool is_open = call->data.arch == NATIVE_ARCHITECTURE && call->data.nr == SYS_openat;
  if (!is_open || (unsigned)call->data.args[FLAGS_ARGUMENT] != AS_TOUCH_OPENS) return false;
  char link[PROC_LINK_MAX], program[PATH_MAX] = "";
  snprintf(link, sizeof link, "/proc/%u/exe", call->pid);
  const char *name = readlink(link, program, sizeof program - 1) > 0 ? strrchr(program, '/') : NULL;
  if (!name || strcmp(name, "/touch")) return false;

  Operand operand;
  struct stat st;
  bool is_large = open_operand(call, next_row_of(call, NULL), &operand) &&
                  !stat_place(operand.place, &st) && S_ISREG(st.st_mode) &&
                  st.st_size >= LARGE_BYTES && volume_of(mount_id(operand.place));
  close_operand(&operand);
  return is_large;
}
