// Reads a caller's command line, for the few cases in which its call alone does not say enough.
#pragma once
#include <stdbool.h>
#include <sys/types.h>

// A loop over the words that read_arguments gives.
#define FOR_EACH_ARGUMENT(word, words) \
  for (const char *word = (words); *word; word += strlen(word) + 1)

// The first words, each ended by a NUL, and then an empty one. Valid until the next call.
const char *read_arguments(pid_t process);
// The last component of the first word.
const char *program_of(const char *words);
