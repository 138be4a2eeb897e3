// Sets up sockets, and passes a seccomp listener over one: see sockets.h.
#include "sockets.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/syscall.h>

#include "place.h"
#include "report.h"

void open_control(int control) {
  open_output(control);
  if (fcntl(control, F_SETFD, FD_CLOEXEC)) fail("keep the control socket from the command", "");
  if (fcntl(control, F_SETFL, 0)) fail("make the control socket blocking", "");
}

void hang_up(int control) {
  if (shutdown(control, SHUT_WR)) return;
  char ignored;
  while (read(control, &ignored, 1) > 0)
    continue;
}

void create_socket_pair(int pair[2]) {
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair)) fail("create a socket pair", "");
}

// The ancillary data that carries one descriptor: see cmsg(3).
typedef union {
  char bytes[CMSG_SPACE(sizeof(int))];
  struct cmsghdr header;
} Rights;

static struct msghdr message_with(struct iovec *data, Rights *rights) {
  return (struct msghdr){
      .msg_iov = data, .msg_iovlen = 1, .msg_control = rights, .msg_controllen = sizeof *rights};
}

void send_listener(int socket, Listener listener) {
  Rights rights = {.bytes = {0}};
  rights.header.cmsg_len = CMSG_LEN(sizeof listener.fd);
  rights.header.cmsg_level = SOL_SOCKET;
  rights.header.cmsg_type = SCM_RIGHTS;
  memcpy(CMSG_DATA(&rights.header), &listener.fd, sizeof listener.fd);
  struct iovec data = {&listener.is_interruptible, sizeof listener.is_interruptible};
  struct msghdr message = message_with(&data, &rights);
  if (syscall(SYS_sendmsg, socket, &message, 0, LISTENER_HANDOVER) < 0)
    fail("send the seccomp listener", "");
}

Listener receive_listener(int socket) {
  Listener listener = NO_LISTENER;
  Rights rights;
  struct iovec data = {&listener.is_interruptible, sizeof listener.is_interruptible};
  struct msghdr message = message_with(&data, &rights);
  ssize_t got = recvmsg(socket, &message, MSG_CMSG_CLOEXEC);
  // ECONNRESET: the peer has failed, and has said why.
  if (got < 0 && errno != ECONNRESET) fail("receive the seccomp listener", "");
  if (got > 0 && CMSG_FIRSTHDR(&message))
    memcpy(&listener.fd, CMSG_DATA(&rights.header), sizeof listener.fd);
  return listener;
}

// Every descriptor that the helper opens has FD_CLOEXEC.
void close_inherited_descriptors(void) {
  DIR *listing = opendir("/proc/self/fd");
  if (!listing) fail("list", "/proc/self/fd");
  FOR_EACH_ENTRY (entry, listing) {
    int fd = atoi(entry->d_name);
    if (fcntl(fd, F_GETFD) == 0) close(fd);
  }
  closedir(listing);
}
