// Compares the sandbox's account files with the host's: see accounts.h.
#include "accounts.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "../common/base.h"

static bool has_word(const char *line, const char *key) {
  for (const char *word = line; *word; word += strspn(word, ":,\n")) {
    size_t length = strcspn(word, ":,\n");
    if (length == strlen(key) && !memcmp(word, key, length)) return true;
    word += length;
  }
  return false;
}

// The caller frees the line. NULL at the end of the file.
static char *next_line_with(FILE *file, const char *key) {
  char *line = NULL;
  size_t capacity = 0;
  while (getline(&line, &capacity, file) > 0)
    if (has_word(line, key)) return line;
  free(line);
  return NULL;
}

static bool lines_differ(FILE *first, FILE *second, const char *key) {
  while (true) {
    char *one = next_line_with(first, key);
    char *other = next_line_with(second, key);
    if (!one && !other) return false;
    bool are_same = one && other && !strcmp(one, other);
    free(one);
    free(other);
    if (!are_same) return true;
  }
}

static bool has_same_stamp(const struct stat *one, const struct stat *other) {
  return one->st_size == other->st_size && one->st_mtim.tv_sec == other->st_mtim.tv_sec &&
         one->st_mtim.tv_nsec == other->st_mtim.tv_nsec;
}

bool has_changed_account(int inside, const char *host_path, const char *key) {
  struct stat inside_stat, host_stat;
  if (fstat(inside, &inside_stat) || !S_ISREG(inside_stat.st_mode)) return true;
  if (stat(host_path, &host_stat)) return true;
  if (has_same_stamp(&inside_stat, &host_stat)) return false;

  // Closing the stream closes its descriptor, so it gets one of its own.
  int copy = lseek(inside, 0, SEEK_SET) ? -1 : dup(inside);
  FILE *inside_file = fdopen(copy, "r");
  if (!inside_file) close_quietly(copy);
  FILE *host_file = fopen(host_path, "re");
  bool has_changed = !inside_file || !host_file || lines_differ(inside_file, host_file, key);
  if (inside_file) fclose(inside_file);
  if (host_file) fclose(host_file);
  return has_changed;
}
