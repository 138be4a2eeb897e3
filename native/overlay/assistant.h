// In a user namespace, init can neither name another user or group, nor reach the host's files or
// the layers. whatif can, and acts for it while the command's call waits.
// src/backends/overlay/rootless/assistant.ts says what each task is.
#pragma once
#include <limits.h>

#include "../common/place.h"
#include "../common/requests.h"

typedef struct {
  const char *task;
  const char *path;   // canonical, as the command sees it
  const char *other;  // a second path, or an attribute's name; may be NULL
  const char *value;  // may be NULL
  size_t size;        // of the value
  long long number;   // a group, or a count
} Question;

// Gives 0 or an errno. `reply` is as for `await_reply`.
int ask_whatif(Question question, Reply *reply);

// An empty name stands for `place.dir` itself. False if it has no path, or one that is too long.
bool path_of_place(Place place, char path[PATH_MAX]);

// An unused name in the same directory. whatif writes into a layer only under such a name, of which
// overlayfs has nothing in its cache. A rename through the overlay then makes the entry known.
enum { SPARE_NAME_MAX = 32 };
Place spare_beside(Place place, char name[SPARE_NAME_MAX]);
