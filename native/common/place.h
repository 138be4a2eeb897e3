// Turns absolute paths into a directory descriptor and a name, without ever following a symlink.
#pragma once
#include <dirent.h>
#include <stdbool.h>
#include <sys/stat.h>

#include "base.h"

// The two arguments by which the *at system calls name a file.
typedef struct {
  int dir;
  const char *name;
} Place;

// `dir` is -1 on failure. It belongs to a cache, and stays open until a few more places have been
// looked up.
Place locate(const char *path);
// Call after `path` has been moved or removed; "" forgets everything.
void forget_places(const char *path);

// Makes `place.dir` the working directory, for the calls that have no *at form.
int enter_place(Place place);
// Lets `enter_place` do nothing when the process is there already. Only for a mode in which every
// Place comes from this file, and that calls `forget_places("")` before any chdir of its own.
void remember_entered_place(void);

// Like lstat.
int stat_place(Place place, struct stat *st);
// These open for reading, and leave the access time alone where that is allowed.
int open_file(Place place);
int open_directory(Place place);
// NULL on failure.
DIR *open_listing(Place place);
// The next entry other than "." and "..". NULL at the end, where errno is 0, or on failure.
struct dirent *next_entry(DIR *listing);
// An empty name stands for `dir` itself. 0 when the kernel does not say.
unsigned long long mount_id(Place place);

// A loop over the entries of a listing, without "." and "..".
#define FOR_EACH_ENTRY(entry, listing) \
  for (struct dirent *entry = next_entry(listing); entry; entry = next_entry(listing))
