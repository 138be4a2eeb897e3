// The mode `stamps`: for each directory, prints a checksum over the inode numbers and ctimes of its
// entries, or null if it cannot be read. The clone backend computes the same sum from what it
// remembers, and passes over the directories where the two agree.
#include <stdint.h>

#include "../common/json.h"
#include "../common/place.h"
#include "../common/wire.h"
#include "../modes.h"

// So that the sum is exact as a number in JavaScript.
#define SUM_MODULUS (1ULL << 52)

static bool sum_entries(DIR *listing, uint64_t *sum) {
  *sum = 0;
  FOR_EACH_ENTRY (entry, listing) {
    struct stat st;
    if (stat_place((Place){dirfd(listing), entry->d_name}, &st)) return false;
    *sum += st.st_ino + (uint64_t)st.st_ctim.tv_sec * 1000000000 + st.st_ctim.tv_nsec;
  }
  return errno == 0;
}

static void print_sum(const char *path) {
  DIR *listing = open_listing(locate(path));
  uint64_t sum;
  if (listing && sum_entries(listing, &sum))
    print_number(sum % SUM_MODULUS);
  else
    put_raw("null\n");
  if (listing) closedir(listing);
}

int print_stamps(void) {
  static const char *const KEYS[] = {"paths", NULL};
  open_output(STDOUT_FILENO);
  Record request;
  if (!read_request(STDIN_FILENO, "stamps", KEYS, &request)) return EXIT_FAILED;
  for (char **path = list_field(&request, "paths"); *path; path++)
    print_sum(*path);
  return flush_output() ? 0 : EXIT_FAILED;
}
