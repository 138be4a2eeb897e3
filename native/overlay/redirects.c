// Keeps root's renames and links from failing on long paths: see redirects.h.
#include "redirects.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>

#include "../common/bpf.h"
#include "assistant.h"
#include "mounts.h"
#include "operand.h"

// The kernel's default for redirect_max.
enum { LONGEST_REDIRECT = 256 };

// In a renamed directory, a file's path in the lower layer may be longer by this much.
static size_t longest_renamed;

static bool takes_name(const SystemCall *row) {
  return row->effect == RENAMES_FROM || row->effect == LINKS_FROM;
}

void filter_redirected_calls(void) {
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
