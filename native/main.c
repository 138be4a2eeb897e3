// whatif's helper makes the system calls that Node lacks. whatif decides; this program only carries
// out what it is sent. It is started as: HELPER --protocol=VERSION MODE [ARGUMENT]
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "modes.h"

// Raise this with every change to a message, here and in src/base/helper/protocol.ts.
#define PROTOCOL "--protocol=4"

// The exit status by which whatif knows a helper of another version.
enum { EXIT_WRONG_VERSION = 2 };

static int refuse(void) {
  fputs("This program is a part of whatif (" PROTOCOL "), and is not run by hand.\n", stderr);
  return EXIT_WRONG_VERSION;
}

int main(int count, char **arguments) {
  if (count < 3 || strcmp(arguments[1], PROTOCOL)) return refuse();
  const char *mode = arguments[2];
  if (count == 3 && !strcmp(mode, "files")) return serve_files();
  if (count == 3 && !strcmp(mode, "probe")) return probe_mounts();
  if (count == 3 && !strcmp(mode, "gateway")) return run_gateway();
  if (count == 4 && !strcmp(mode, "sandbox")) return run_sandbox(atoi(arguments[3]));
  if (count == 4 && !strcmp(mode, "join")) return run_join(atoi(arguments[3]));
  if (count == 4 && !strcmp(mode, "fence")) return run_fence(atoi(arguments[3]));
  return refuse();
}
