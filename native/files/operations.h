// The file operations that whatif can ask for. src/base/fs/operations.ts says what each one means.
#pragma once
#include "../common/place.h"
#include "../common/wire.h"

typedef struct {
  const Record *fields;
  Place place;        // of the field "path"
  Place other_place;  // of the field "other", if the operation has one
} Request;

typedef enum {
  ANSWERS,  // only reads, and prints an answer
  ACTS,     // prints nothing
  MOVES,    // prints nothing, and its paths may then name something else
  // As ACTS. If a mode refuses it, it is tried again with the owner's rights: see as_owner.h.
  ACTS_AS_OWNER,
} OperationKind;

typedef struct {
  const char *name;
  // Returns 0, or -1 with errno set.
  int (*run)(const Request *request);
  OperationKind kind;
  // How many fields must be given, and the names of all in their order.
  size_t required;
  const char *keys[8];
} Operation;

// An unknown name ends the helper.
const Operation *find_operation(const char *name);
