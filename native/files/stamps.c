// `whatif-helper stamps`: for each directory, a sum over the inode numbers and ctimes of its
// entries. It lets the scan of a clone pass over what the command has not touched. See
// src/backends/clone/untouched.ts.
#include <dirent.h>
#include <errno.h>
#include <stdint.h>
#include <unistd.h>

#include "../common/place.h"
#include "../common/wire.h"
#include "../modes.h"

// -1 if the directory cannot be read.
static long long sum_stamps(const char *path) {
  Place place = locate(path);
  int fd = place.dir < 0 ? -1 : open_directory(place);
  DIR *dir = fd < 0 ? NULL : fdopendir(fd);
  if (!dir) return close_quietly(fd), -1;
  uint64_t sum = 0;
  struct stat st;
  for (struct dirent *entry; (errno = 0, entry = readdir(dir));) {
    if (is_dot(entry->d_name)) continue;
    if (stat_place((Place){fd, entry->d_name}, &st)) break;
    sum += st.st_ino + (uint64_t)st.st_ctim.tv_sec * 1000000000 + st.st_ctim.tv_nsec;
  }
  bool failed = errno;
  closedir(dir);
  return failed ? -1 : (long long)(sum % (1ULL << 52));
}

int print_stamps(void) {
  open_output(STDOUT_FILENO);
  Fields fields;
  if (!read_message(STDIN_FILENO, &fields)) return 2;
  for (char **paths = take_list(&fields); *paths; paths++)
    fprintf(out, "%lld\n", sum_stamps(*paths));
  return fflush(out) != 0;
}
