// Small things that every part of the helper uses.
#pragma once
#include <errno.h>
#include <stdbool.h>
#include <stddef.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

// The exit status of a helper that has failed.
enum { EXIT_FAILED = 125 };

static inline bool has_prefix(const char *text, const char *prefix) {
  return !strncmp(text, prefix, strlen(prefix));
}

// Whether a directory entry is "." or "..".
static inline bool is_dot(const char *name) {
  return !strcmp(name, ".") || !strcmp(name, "..");
}

// The length of a list that ends with NULL.
static inline size_t list_length(char *const *list) {
  size_t length = 0;
  while (list[length])
    length++;
  return length;
}

// Closes a descriptor, if it is one, and keeps errno: for clearing up after a failure.
static inline void close_quietly(int fd) {
  int error = errno;
  if (fd >= 0) close(fd);
  errno = error;
}

// Sets errno and returns -1, as a system call that fails does.
static inline int fail_with(int error) {
  errno = error;
  return -1;
}

// Monotonic time in milliseconds.
static inline long long now_ms(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1000LL + now.tv_nsec / 1000000;
}
