// whatif's helper for Windows: the few things that Node has no call for.
#include <fcntl.h>
#include <io.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "commands.h"

int fail(const char *call) {
  DWORD error = GetLastError();
  fprintf(stderr, "%s failed with error %lu\n", call, error);
  return 1;
}

int main(int argc, char **argv) {
  _setmode(_fileno(stdin), _O_BINARY);
  _setmode(_fileno(stdout), _O_BINARY);

  if (argc == 2 && strcmp(argv[1], "boot-id") == 0) return print_boot_id();
  if (argc == 2 && strcmp(argv[1], "copy-acls") == 0) return copy_acls();
  if (argc == 3) {
    DWORD pid = strtoul(argv[2], NULL, 10);
    if (strcmp(argv[1], "start-time") == 0) return print_start_time(pid);
    if (strcmp(argv[1], "job") == 0) return run_job(pid);
  }
  fputs("This is a part of whatif. Usage: boot-id | start-time PID | job PID | copy-acls\n",
        stderr);
  return 2;
}
