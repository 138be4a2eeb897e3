// Notices that the store has filled up. The command's ENOSPC cannot be seen from here, and it may
// have freed the space again by its end. So this looks the more often, the less room is left.
#include <fcntl.h>
#include <sys/statvfs.h>

#include "../common/base.h"
#include "../common/report.h"
#include "obstacles.h"

enum {
  BLOCK_BYTES = 512,
  MEGABYTE = 1 << 20,
  TIGHT = 256 * MEGABYTE,
  // A filesystem refuses writes a little before its last block, and a look may come a little late.
  WIDEST_MARGIN = 32 * MEGABYTE,
  MARGIN_SHARE = 16,
  MOST_BYTES_A_MS = 4 * MEGABYTE,
  SHORTEST_WAIT_MS = 2,
  LONGEST_WAIT_MS = 1000,
};

static int place = -1;
static unsigned long long margin;

// Gives false for a filesystem that cannot fill up, or does not say.
static bool read_room(unsigned long long *bytes) {
  struct statvfs fs;
  if (place < 0 || fstatvfs(place, &fs) || fs.f_blocks == 0 || fs.f_flag & ST_RDONLY) return false;
  bool lacks_inodes = fs.f_files > 0 && fs.f_ffree == 0;
  *bytes = lacks_inodes ? 0 : (geteuid() == 0 ? fs.f_bfree : fs.f_bavail) * fs.f_frsize;
  return true;
}

bool watch_room(const char *directory) {
  // If this fails, so does the command's own way into the directory.
  place = open(directory, O_PATH | O_CLOEXEC);
  unsigned long long room;
  if (!read_room(&room)) return false;
  margin = room / MARGIN_SHARE < WIDEST_MARGIN ? room / MARGIN_SHARE : WIDEST_MARGIN;
  return room < TIGHT;
}

bool has_room_for(unsigned long long blocks) {
  unsigned long long room;
  return !read_room(&room) || blocks * BLOCK_BYTES + margin < room;
}

bool report_if_full(int error) {
  if (error != ENOSPC && error != EDQUOT) return false;
  report("full");
  flush_output();
  return true;
}

int check_room(void) {
  unsigned long long room;
  if (!read_room(&room)) return LONGEST_WAIT_MS;
  if (room <= margin) {
    report_if_full(ENOSPC);
    close(place);
    place = -1;
    return LONGEST_WAIT_MS;
  }
  unsigned long long wait = SHORTEST_WAIT_MS + (room - margin) / MOST_BYTES_A_MS;
  return wait < LONGEST_WAIT_MS ? wait : LONGEST_WAIT_MS;
}
