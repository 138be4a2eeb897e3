// Deals with programs that count on a setuid bit or on the capabilities of their file: see
// obstacles.h.
#include <netinet/in.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/xattr.h>

#include "../common/base.h"
#include "../common/caller_state.h"
#include "../common/report.h"
#include "obstacles.h"

static bool was_promised_privileges(const Notification *call) {
  char program[PROC_LINK_MAX];
  snprintf(program, sizeof program, "/proc/%u/exe", call->pid);
  struct stat st;
  if (stat(program, &st)) {
    // Fedora's sudo cannot be read, which closes its /proc directory too.
    char name[PROGRAM_NAME_MAX];
    read_program_name(call, name);
    return !strcmp(name, "sudo");
  }
  if (st.st_mode & S_ISUID && st.st_uid != geteuid()) return true;
  if (st.st_mode & S_ISGID && st.st_gid != getegid()) return true;
  if (call->data.nr != SYS_socket) return false;
  // EOVERFLOW: it has capabilities, for a root that this namespace does not know.
  return getxattr(program, "security.capability", NULL, 0) > 0 || errno == EOVERFLOW;
}

void report_if_unprivileged(const Notification *call) {
  if (!was_promised_privileges(call)) return;
  char name[PROGRAM_NAME_MAX];
  read_program_name(call, name);
  if (*name) report_obstacle("unprivileged", name);
}

// A new network namespace allows nobody the ICMP sockets that need no privilege, so ping asks for a
// raw one.
bool give_ping_socket(int listener, const Notification *call) {
  int family = call->data.args[0], type = call->data.args[1], protocol = call->data.args[2];
  bool is_icmp = (family == AF_INET && protocol == IPPROTO_ICMP) ||
                 (family == AF_INET6 && protocol == IPPROTO_ICMPV6);
  char name[PROGRAM_NAME_MAX];
  read_program_name(call, name);
  if (!is_icmp || !has_prefix(name, "ping")) return false;

  int raw = socket(family, SOCK_RAW | SOCK_CLOEXEC, protocol);
  if (raw < 0) return false;
  // SOCK_CLOEXEC and SOCK_NONBLOCK have the values of their O_ namesakes.
  int number = give_descriptor(listener, call, raw, ANY_DESCRIPTOR, type);
  close(raw);
  if (number < 0) return false;
  struct seccomp_notif_resp response = {.id = call->id, .val = number};
  // This fails only if the caller no longer waits.
  ioctl(listener, SECCOMP_IOCTL_NOTIF_SEND, &response);
  return true;
}
