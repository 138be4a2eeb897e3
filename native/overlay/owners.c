// The process that tells true owners: see owners.h.
#include "owners.h"

#include <stdlib.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include "../common/base.h"
#include "../common/report.h"
#include "../common/sockets.h"

static int lookup_socket = -1;
static pid_t lookup_process;
static gid_t *groups;
static int group_count;

// A message of one byte, with room for one descriptor.
typedef struct {
  char byte;
  struct iovec data;
  _Alignas(struct cmsghdr) char rights[CMSG_SPACE(sizeof(int))];
  struct msghdr header;
} FileMessage;

static struct cmsghdr *prepare_message(FileMessage *message) {
  *message = (FileMessage){.data = {&message->byte, 1}};
  message->header = (struct msghdr){.msg_iov = &message->data,
                                    .msg_iovlen = 1,
                                    .msg_control = message->rights,
                                    .msg_controllen = sizeof message->rights};
  return (struct cmsghdr *)message->rights;
}

// It reads nothing but the descriptors that it is sent.
static _Noreturn void serve_owners(int socket) {
  while (true) {
    FileMessage message;
    struct cmsghdr *rights = prepare_message(&message);
    if (recvmsg(socket, &message.header, 0) != 1 || !message.header.msg_controllen) _exit(0);
    int file;
    memcpy(&file, CMSG_DATA(rights), sizeof file);
    struct stat st;
    Owner owner = fstat(file, &st) ? (Owner){-1, -1} : (Owner){st.st_uid, st.st_gid};
    close(file);
    if (write(socket, &owner, sizeof owner) != sizeof owner) _exit(0);
  }
}

void start_owner_lookup(void) {
  group_count = getgroups(0, NULL);
  groups = checked(calloc(group_count + 1, sizeof *groups));
  if (getgroups(group_count, groups) < 0) fail("read the user's groups", "");

  int pair[2];
  create_socket_pair(pair);
  lookup_process = fork();
  if (lookup_process < 0) fail("fork the look-up of owners", "");
  if (lookup_process == 0) {
    // It must hold neither the command's pipes nor the socket to whatif.
    for (int fd = 0; fd < pair[1]; fd++)
      close(fd);
    serve_owners(pair[1]);
  }
  close(pair[1]);
  lookup_socket = pair[0];
}

void leave_owner_lookup(void) {
  close_quietly(lookup_socket);
  lookup_socket = -1;
}

void await_owner_lookup(void) {
  if (lookup_process > 0) waitpid(lookup_process, NULL, 0);
}

bool look_up_owner(int file, Owner *owner) {
  FileMessage message;
  struct cmsghdr *rights = prepare_message(&message);
  *rights = (struct cmsghdr){
      .cmsg_len = CMSG_LEN(sizeof file), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS};
  memcpy(CMSG_DATA(rights), &file, sizeof file);
  return sendmsg(lookup_socket, &message.header, MSG_NOSIGNAL) == 1 &&
         read(lookup_socket, owner, sizeof *owner) == sizeof *owner && owner->uid != (uid_t)-1;
}

const gid_t *true_groups(int *count) {
  *count = group_count;
  return groups;
}
