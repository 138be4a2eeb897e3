// Turns absolute paths into a directory descriptor and a name, without ever following a symlink.
#pragma once
#include <stdbool.h>
#include <sys/stat.h>

typedef struct {
  int dir;
  const char *name;
} Place;

// `dir` is -1 on failure. It stays open until a few more places have been looked up.
Place locate(const char *path);
// Call after `path` has been moved or removed; "" forgets everything.
void forget_places(const char *path);

int stat_place(Place place, struct stat *st);
int open_directory(Place place);
unsigned long long mount_id(Place place);
bool is_dot(const char *name);
void close_quietly(int fd);
