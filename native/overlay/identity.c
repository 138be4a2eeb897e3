#include "identity.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/capability.h>
#include <sched.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "../common/place.h"

#define BIT(capability) (1ULL << (capability))

// Not CAP_DAC_READ_SEARCH, whose file handles reach past mounts, nor CAP_SYS_PTRACE, which reaches
// into init. CAP_MKNOD is harmless, since every writable mount is nodev.
static const uint64_t ROOT_KEEPS =
    BIT(CAP_CHOWN) | BIT(CAP_DAC_OVERRIDE) | BIT(CAP_FOWNER) | BIT(CAP_FSETID) | BIT(CAP_KILL) |
    BIT(CAP_SETGID) | BIT(CAP_SETUID) | BIT(CAP_SETPCAP) | BIT(CAP_NET_BIND_SERVICE) |
    BIT(CAP_NET_RAW) | BIT(CAP_IPC_LOCK) | BIT(CAP_IPC_OWNER) | BIT(CAP_SYS_CHROOT) |
    BIT(CAP_SYS_NICE) | BIT(CAP_SYS_RESOURCE) | BIT(CAP_MKNOD) | BIT(CAP_LEASE) |
    BIT(CAP_AUDIT_WRITE) | BIT(CAP_SETFCAP);

static int write_text(const char *path, const char *text) {
  int fd = open(path, O_WRONLY | O_CLOEXEC);
  if (fd < 0) return -1;
  ssize_t written = write(fd, text, strlen(text));
  close_quietly(fd);
  return written < 0 ? -1 : 0;
}

const char *unshare_as_self(int flags) {
  char users[64], groups[64];
  snprintf(users, sizeof users, "%u %u 1", geteuid(), geteuid());
  snprintf(groups, sizeof groups, "%u %u 1", getegid(), getegid());
  if (unshare(CLONE_NEWUSER | flags)) return "create a user namespace";
  if (write_text("/proc/self/setgroups", "deny") || write_text("/proc/self/uid_map", users) ||
      write_text("/proc/self/gid_map", groups))
    return "map the user";
  return NULL;
}

int use_capabilities(bool on) {
  struct __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3, 0};
  struct __user_cap_data_struct sets[2];
  if (syscall(SYS_capget, &header, sets)) return -1;
  for (int i = 0; i < 2; i++)
    sets[i].effective = on ? sets[i].permitted : 0;
  return syscall(SYS_capset, &header, sets);
}

int drop_capabilities(bool own_network) {
  uint64_t keep = geteuid() == 0 ? ROOT_KEEPS | (own_network ? BIT(CAP_NET_ADMIN) : 0) : 0;
  for (int capability = 0; capability < 64; capability++)
    if (!(keep & BIT(capability)) && prctl(PR_CAPBSET_DROP, capability, 0, 0, 0) && errno != EINVAL)
      return -1;

  struct __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3, 0};
  struct __user_cap_data_struct sets[2];
  if (syscall(SYS_capget, &header, sets)) return -1;
  for (int i = 0; i < 2; i++) {
    sets[i].effective = sets[i].permitted &= keep >> 32 * i;
    sets[i].inheritable = 0;
  }
  return syscall(SYS_capset, &header, sets);
}
