// Adds up the stamps in a directory: see stamps.h.
#include "stamps.h"

#include <stdint.h>

#include "../common/json.h"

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

int print_stamps(Place place) {
  DIR *listing = open_listing(place);
  if (!listing) return -1;
  uint64_t sum;
  int error = sum_entries(listing, &sum) ? 0 : errno;
  closedir(listing);
  errno = error;
  if (error) return -1;
  print_number(sum % SUM_MODULUS);
  return 0;
}
