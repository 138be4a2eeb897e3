// Searches a project for a file that has been written lately.
#pragma once
#include <time.h>

typedef struct {
  struct timespec since;
  long long budget;  // how many more entries may be looked at
  char **skip;       // paths to pass over; ends with NULL
} WriteSearch;

// Prints whether any file below `top` has both its mtime and its ctime at or after `since`, or the
// budget has run out. It passes over git's own files, and what cannot be read.
int print_is_written(const char *top, WriteSearch *search);
