// hold FILE: keeps the file open as an editor or a database does, until it is killed.
// Others may read it, and may not rename or delete it.
#include <stdio.h>
#include <windows.h>

int main(int argc, char **argv) {
  if (argc != 2) return 2;
  HANDLE file = CreateFileA(argv[1], GENERIC_READ, FILE_SHARE_READ, NULL, OPEN_EXISTING, 0, NULL);
  if (file == INVALID_HANDLE_VALUE) return 1;
  puts("holding");
  fflush(stdout);
  Sleep(INFINITE);
  return 0;
}
