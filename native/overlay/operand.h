// Finds the directory entry that a stopped system call names.
#pragma once
#include "../common/caller.h"
#include "../common/place.h"

typedef struct {
  char path[PATH_MAX];  // as the caller gave it
  Place place;
  bool has_trailing_slash;  // which `path` has lost
} Operand;

// False for a path that is better left to the kernel. Call close_operand in either case.
bool open_operand(const Notification *call, const SystemCall *row, Operand *operand);
void close_operand(Operand *operand);
