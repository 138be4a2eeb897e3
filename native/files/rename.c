// Moves and swaps directory entries: see rename.h.
#include "rename.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <sys/syscall.h>

#include "../common/errors.h"

int rename_with_flags(Place from, Place to, unsigned flags) {
  return syscall(SYS_renameat2, from.dir, from.name, to.dir, to.name, flags);
}

static int rename_entry(Place from, Place to) {
  return renameat(from.dir, from.name, to.dir, to.name);
}

int move_entry(Place from, Place to) {
  if (!rename_with_flags(from, to, RENAME_NOREPLACE)) return 0;
  if (!is_unsupported(errno)) return -1;
  struct stat st;
  if (!stat_place(to, &st)) return fail_with(EEXIST);
  return rename_entry(from, to);
}

int exchange_entries(Place held, Place other) {
  // inotify tells of the first name's leaving, and last of what has come in its place. The other
  // way round, a watcher of `other` would end with IN_MOVED_FROM, and take the file for deleted.
  if (!rename_with_flags(other, held, RENAME_EXCHANGE)) return 0;
  if (!is_unsupported(errno)) return -1;

  char spare_name[NAME_MAX + 1];
  snprintf(spare_name, sizeof spare_name, "%s.swap", held.name);
  Place spare = {held.dir, spare_name};
  struct stat st;
  if (stat_place(held, &st)) return -1;
  // With a hard link, there is no moment at which `other` names nothing.
  bool is_linked = !S_ISDIR(st.st_mode) && !linkat(other.dir, other.name, spare.dir, spare.name, 0);
  if (!is_linked && rename_entry(other, spare)) return -1;
  if (rename_entry(held, other)) return -1;
  return rename_entry(spare, held);
}
