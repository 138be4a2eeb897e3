// Reads /proc/PID/cmdline: see arguments.h.
#include "arguments.h"

#include <fcntl.h>
#include <stdio.h>

#include "../common/base.h"

const char *read_arguments(pid_t process) {
  static char words[1 << 14];
  char path[32];
  snprintf(path, sizeof path, "/proc/%d/cmdline", process);
  int fd = open(path, O_RDONLY | O_CLOEXEC);
  ssize_t length = fd < 0 ? 0 : read(fd, words, sizeof words - 2);
  close_quietly(fd);
  memset(words + (length < 0 ? 0 : length), 0, 2);
  return words;
}

const char *program_of(const char *words) {
  const char *slash = strrchr(words, '/');
  return slash ? slash + 1 : words;
}
