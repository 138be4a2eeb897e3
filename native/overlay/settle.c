// Lists a directory before the command does: see settle.h.
#include "settle.h"

#include <fcntl.h>
#include <stdio.h>

#include "copy_up.h"

enum {
  FLAGS_ARGUMENT = 2,
  CAREFUL = O_NOCTTY | O_NONBLOCK | O_CLOEXEC,
  CONSIDERED = CAREFUL | O_ACCMODE | O_CREAT | O_DIRECTORY | O_PATH,
};

void settle_directory(Place directory) {
  DIR *listing = open_listing(directory);
  if (!listing) return;
  next_entry(listing);
  closedir(listing);
}

void filter_careful_opens(void) {
  int call = bpf_begin_if(SYS_openat);
  bpf_load(CALL_ARGUMENT(FLAGS_ARGUMENT));
  bpf_mask(CONSIDERED);
  bpf_return_if(CAREFUL, NOTIFY);
  bpf_load(CALL_NUMBER);
  bpf_end_if(call);
}

// If any of this fails, the directory's ctime moves when the command lists it.
void settle_before_open(const Notification *call) {
  bool is_open = call->data.arch == NATIVE_ARCHITECTURE && call->data.nr == SYS_openat;
  if (!is_open || (call->data.args[FLAGS_ARGUMENT] & CONSIDERED) != CAREFUL) return;
  const SystemCall *row = next_row_of(call, NULL);
  char path[PATH_MAX], start[PROC_LINK_MAX], through_proc[PROC_LINK_MAX + PATH_MAX];
  if (!read_path(call, row->path, path)) return;
  name_start_directory(call, row->dir, path, start);
  snprintf(through_proc, sizeof through_proc, "%s/%s", start, path);
  int directory = open(through_proc, O_PATH | O_DIRECTORY | O_CLOEXEC);
  struct stat st;
  if (directory >= 0 && !fstat(directory, &st) && is_in_upper_layer(&st))
    settle_directory((Place){directory, "."});
  close_quietly(directory);
}
