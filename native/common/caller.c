// The listener's side of a seccomp notification: see caller.h.
#include "caller.h"

#include <fcntl.h>
#include <linux/net.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/uio.h>

#include "base.h"
#include "bpf.h"

// Divides every page size.
enum { PATH_PIECE = 1024 };

// Makes it look like the call that it stands for. If its arguments cannot be read, they stay 0.
static void unpack_socketcall(Notification *call) {
  static const struct {
    unsigned code;
    int number, argument_count;
  } CALLS[] = {{SYS_CONNECT, SYS_connect, 3},
               {SYS_SENDTO, SYS_sendto, 6},
               {SYS_SENDMSG, SYS_sendmsg, 3},
               {SYS_SENDMMSG, SYS_sendmmsg, 4}};
  for (size_t i = 0; i < COUNT(CALLS); i++) {
    if (CALLS[i].code != call->data.args[0]) continue;
    uint32_t arguments[COUNT(call->data.args)] = {0};
    read_memory(call, call->data.args[1], arguments, CALLS[i].argument_count * sizeof *arguments);
    for (size_t j = 0; j < COUNT(arguments); j++)
      call->data.args[j] = arguments[j];
    FOR_EACH_SYSTEM_CALL (row) {
      if (row->number == CALLS[i].number) call->data.nr = row->number_i386;
    }
    return;
  }
}

bool receive_call(int listener, Notification *call) {
  memset(call, 0, sizeof *call);
  if (ioctl(listener, SECCOMP_IOCTL_NOTIF_RECV, call)) return false;
  if (call->data.arch == AUDIT_ARCH_I386 && call->data.nr == SOCKETCALL_I386)
    unpack_socketcall(call);
  return true;
}

bool answer_call(int listener, const Notification *call, int answer) {
  struct seccomp_notif_resp response = {.id = call->id};
  if (answer == LEAVE_TO_KERNEL)
    response.flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE;
  else
    response.error = -answer;
  return !ioctl(listener, SECCOMP_IOCTL_NOTIF_SEND, &response);
}

bool answer_with_result(int listener, const Notification *call, long long result) {
  struct seccomp_notif_resp response = {.id = call->id, .val = result};
  return !ioctl(listener, SECCOMP_IOCTL_NOTIF_SEND, &response);
}

const SystemCall *next_row_of(const Notification *call, const SystemCall *previous) {
  const SystemCall *first = previous ? previous + 1 : SYSTEM_CALLS;
  for (const SystemCall *row = first; row < SYSTEM_CALLS + SYSTEM_CALL_COUNT; row++)
    if (number_on(call->data.arch, row) == call->data.nr) return row;
  return NULL;
}

static bool is_whole(ssize_t transferred, size_t size) {
  if (transferred == (ssize_t)size) return true;
  errno = transferred >= 0 || errno == EFAULT ? EFAULT : EPERM;
  return false;
}

bool read_memory(const Notification *call, unsigned long long address, void *into, size_t size) {
  struct iovec local = {into, size};
  struct iovec remote = {(void *)(size_t)address, size};
  return is_whole(process_vm_readv(call->pid, &local, 1, &remote, 1, 0), size);
}

bool write_memory(const Notification *call, unsigned long long address, const void *from,
                  size_t size) {
  struct iovec local = {(void *)from, size};
  struct iovec remote = {(void *)(size_t)address, size};
  return is_whole(process_vm_writev(call->pid, &local, 1, &remote, 1, 0), size);
}

// In pieces that stay within a page, since the next one may not be mapped.
bool read_path(const Notification *call, int argument, char path[PATH_MAX]) {
  unsigned long long address = call->data.args[argument];
  size_t done = 0;
  while (done < PATH_MAX) {
    size_t size = PATH_PIECE - (address + done) % PATH_PIECE;
    if (size > PATH_MAX - done) size = PATH_MAX - done;
    if (!read_memory(call, address + done, path + done, size)) return false;
    if (memchr(path + done, 0, size)) return true;
    done += size;
  }
  errno = ENAMETOOLONG;
  return false;
}

bool read_flags(const Notification *call, const SystemCall *row, unsigned long long *flags) {
  if (row->flags == NONE) {
    // The one way to open that has no flags is creat.
    *flags = row->effect == OPENS ? O_WRONLY | O_CREAT | O_TRUNC : 0;
    return true;
  }
  *flags = call->data.args[row->flags];
  // openat2 has a pointer there, to a struct that begins with the flags.
  if (row->number == SYS_openat2) return read_memory(call, *flags, flags, sizeof *flags);
  return true;
}

const char *status_field(pid_t thread, const char *key) {
  static char text[1 << 14];
  char path[PROC_LINK_MAX], label[32];
  snprintf(path, sizeof path, "/proc/%d/status", thread);
  snprintf(label, sizeof label, "\n%s:\t", key);
  int fd = open(path, O_RDONLY | O_CLOEXEC);
  if (fd < 0) return "";
  ssize_t length = read(fd, text, sizeof text - 1);
  close(fd);
  text[length < 0 ? 0 : length] = 0;
  const char *line = strstr(text, label);
  return line ? line + strlen(label) : "";
}

void name_start_directory(const Notification *call, int dir_argument, const char *path,
                          char link[PROC_LINK_MAX]) {
  int dir = dir_argument == NONE ? AT_FDCWD : (int)call->data.args[dir_argument];
  if (*path == '/')
    snprintf(link, PROC_LINK_MAX, "/proc/%u/root", call->pid);
  else if (dir == AT_FDCWD)
    snprintf(link, PROC_LINK_MAX, "/proc/%u/cwd", call->pid);
  else
    snprintf(link, PROC_LINK_MAX, "/proc/%u/fd/%d", call->pid, dir);
}
