// The system calls that Node lacks. whatif decides; this program only carries out what it is sent.
#include <stdio.h>
#include <string.h>

#include "modes.h"

int main(int count, char **arguments) {
  const char *mode = count > 1 ? arguments[1] : "";
  if (!strcmp(mode, "files")) return serve_files();
  if (!strcmp(mode, "sandbox") && count == 6) return run_sandbox(arguments + 2);
  if (!strcmp(mode, "fence") && count == 3) return run_fence(arguments + 2);
  if (!strcmp(mode, "stamps")) return print_stamps();
  if (!strcmp(mode, "probe")) return probe_mounts(arguments + 2);
  fputs("whatif-helper is a part of whatif, and is not run by hand.\n", stderr);
  return 2;
}
