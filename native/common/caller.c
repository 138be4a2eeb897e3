#include "caller.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/uio.h>

bool read_memory(const Notification *call, unsigned long long address, void *into, size_t size) {
  struct iovec local = {into, size}, remote = {(void *)(size_t)address, size};
  return process_vm_readv(call->pid, &local, 1, &remote, 1, 0) == (ssize_t)size;
}

// In pieces that stay within a page, since the next one may not be mapped.
bool read_path(const Notification *call, int argument, char path[PATH_MAX]) {
  unsigned long long address = call->data.args[argument];
  for (size_t done = 0, size; done < PATH_MAX; done += size) {
    size = 1024 - (address + done) % 1024;
    if (size > PATH_MAX - done) size = PATH_MAX - done;
    if (!read_memory(call, address + done, path + done, size)) return false;
    if (memchr(path + done, 0, size)) return true;
  }
  return false;
}

void name_base(const Notification *call, int dir_argument, const char *path, char base[64]) {
  int dir = dir_argument == NONE ? AT_FDCWD : (int)call->data.args[dir_argument];
  if (*path == '/')
    snprintf(base, 64, "/proc/%u/root", call->pid);
  else if (dir == AT_FDCWD)
    snprintf(base, 64, "/proc/%u/cwd", call->pid);
  else
    snprintf(base, 64, "/proc/%u/fd/%d", call->pid, dir);
}
