#include "trace.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <unistd.h>

#include "../common/wire.h"

#ifndef SYS_openat2
#define SYS_openat2 437
#endif
#ifndef SYS_faccessat2
#define SYS_faccessat2 439
#endif
#ifndef SYS_fchmodat2
#define SYS_fchmodat2 452
#endif

// OPEN has its flags in the argument after the path, OPEN_HOW a pointer to them; PEER has a length
// after the address.
typedef enum { READ, WRITE, OPEN, OPEN_HOW, PEER, MESSAGE } Use;

// A call with two paths has two rows.
static const struct Row {
  int number;
  Use use;
  int dir, path;
} ROWS[] = {
    {SYS_openat, OPEN, 0, 1},          {SYS_openat2, OPEN_HOW, 0, 1},
    {SYS_execve, READ, NONE, 0},       {SYS_execveat, READ, 0, 1},
    {SYS_newfstatat, READ, 0, 1},      {SYS_statx, READ, 0, 1},
    {SYS_faccessat, READ, 0, 1},       {SYS_faccessat2, READ, 0, 1},
    {SYS_readlinkat, READ, 0, 1},      {SYS_getxattr, READ, NONE, 0},
    {SYS_lgetxattr, READ, NONE, 0},    {SYS_mkdirat, WRITE, 0, 1},
    {SYS_mknodat, WRITE, 0, 1},        {SYS_unlinkat, WRITE, 0, 1},
    {SYS_symlinkat, WRITE, 1, 2},      {SYS_linkat, READ, 0, 1},
    {SYS_linkat, WRITE, 2, 3},         {SYS_renameat2, WRITE, 0, 1},
    {SYS_renameat2, WRITE, 2, 3},      {SYS_fchmodat, WRITE, 0, 1},
    {SYS_fchmodat2, WRITE, 0, 1},      {SYS_fchownat, WRITE, 0, 1},
    {SYS_utimensat, WRITE, 0, 1},      {SYS_truncate, WRITE, NONE, 0},
    {SYS_setxattr, WRITE, NONE, 0},    {SYS_lsetxattr, WRITE, NONE, 0},
    {SYS_removexattr, WRITE, NONE, 0}, {SYS_lremovexattr, WRITE, NONE, 0},
    {SYS_connect, PEER, NONE, 1},      {SYS_sendto, PEER, NONE, 4},
    {SYS_sendmmsg, MESSAGE, NONE, 1},
#ifdef SYS_renameat
    {SYS_renameat, WRITE, 0, 1},       {SYS_renameat, WRITE, 2, 3},
#endif
#ifdef SYS_open
    {SYS_open, OPEN, NONE, 0},         {SYS_creat, WRITE, NONE, 0},
    {SYS_stat, READ, NONE, 0},         {SYS_lstat, READ, NONE, 0},
    {SYS_access, READ, NONE, 0},       {SYS_readlink, READ, NONE, 0},
    {SYS_mkdir, WRITE, NONE, 0},       {SYS_rmdir, WRITE, NONE, 0},
    {SYS_unlink, WRITE, NONE, 0},      {SYS_symlink, WRITE, NONE, 1},
    {SYS_link, READ, NONE, 0},         {SYS_link, WRITE, NONE, 1},
    {SYS_rename, WRITE, NONE, 0},      {SYS_rename, WRITE, NONE, 1},
    {SYS_chmod, WRITE, NONE, 0},       {SYS_chown, WRITE, NONE, 0},
    {SYS_lchown, WRITE, NONE, 0},      {SYS_mknod, WRITE, NONE, 0},
    {SYS_utime, WRITE, NONE, 0},       {SYS_utimes, WRITE, NONE, 0},
#endif
};

int traced_call(size_t index) {
  return index < COUNT(ROWS) ? ROWS[index].number : -1;
}

static void trace_path(const Notification *call, const struct Row *row) {
  char path[PATH_MAX], base[64], full[2 * PATH_MAX + 2];
  if (!read_path(call, row->path, path) || !*path) return;
  name_base(call, row->dir, path, base);
  ssize_t length = readlink(base, full, PATH_MAX);
  if (length <= 0) return;
  full[length] = '/';
  strcpy(full + length + 1, path);

  unsigned long long flags = row->use == READ    ? O_RDONLY
                             : row->use == WRITE ? O_WRONLY
                                                 : call->data.args[row->path + 1];
  if (row->use == OPEN_HOW && !read_memory(call, flags, &flags, sizeof flags)) return;
  if ((flags & O_ACCMODE) != O_WRONLY) report("read", full, 0);
  if ((flags & O_ACCMODE) != O_RDONLY || flags & (O_CREAT | O_TRUNC)) report("write", full, 0);
}

static void trace_peer(const Notification *call, unsigned long long address, size_t size) {
  union {
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
    struct sockaddr_un local;
    char bytes[sizeof(struct sockaddr_storage) + 1];
  } peer = {.bytes = {0}};
  if (!address || size >= sizeof peer || !read_memory(call, address, &peer, size)) return;
  char host[INET6_ADDRSTRLEN], text[sizeof peer + 16];
  int family = peer.v4.sin_family;
  if (family == AF_INET && inet_ntop(family, &peer.v4.sin_addr, host, sizeof host))
    snprintf(text, sizeof text, "%s:%u", host, ntohs(peer.v4.sin_port));
  else if (family == AF_INET6 && inet_ntop(family, &peer.v6.sin6_addr, host, sizeof host))
    snprintf(text, sizeof text, "[%s]:%u", host, ntohs(peer.v6.sin6_port));
  // Only abstract Unix sockets lead out of the sandbox.
  else if (family == AF_UNIX && !peer.local.sun_path[0])
    snprintf(text, sizeof text, "@%s", peer.local.sun_path + 1);
  else
    return;
  report("connect", text, 0);
}

static void trace_message(const Notification *call) {
  struct msghdr message;
  if (read_memory(call, call->data.args[1], &message, sizeof message))
    trace_peer(call, (size_t)message.msg_name, message.msg_namelen);
}

void trace(const Notification *call) {
  if (call->data.nr == SYS_sendmsg) trace_message(call);
  for (const struct Row *row = ROWS; row < ROWS + COUNT(ROWS); row++) {
    if (row->number != call->data.nr) continue;
    if (row->use == MESSAGE)
      trace_message(call);
    else if (row->use == PEER)
      trace_peer(call, call->data.args[row->path], (socklen_t)call->data.args[row->path + 1]);
    else
      trace_path(call, row);
  }
}
