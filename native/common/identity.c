// Enters user namespaces and gives up capabilities: see identity.h.
#include "identity.h"

#include <fcntl.h>
#include <linux/capability.h>
#include <sched.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "base.h"

#define BIT(capability) (1ULL << (capability))

// Not CAP_DAC_READ_SEARCH, whose file handles reach past mounts, nor CAP_SYS_PTRACE, which reaches
// into init. CAP_MKNOD is harmless, since every writable mount is nodev.
static const uint64_t ROOT_KEEPS =
    BIT(CAP_CHOWN) | BIT(CAP_DAC_OVERRIDE) | BIT(CAP_FOWNER) | BIT(CAP_FSETID) | BIT(CAP_KILL) |
    BIT(CAP_SETGID) | BIT(CAP_SETUID) | BIT(CAP_SETPCAP) | BIT(CAP_NET_BIND_SERVICE) |
    BIT(CAP_NET_RAW) | BIT(CAP_IPC_LOCK) | BIT(CAP_IPC_OWNER) | BIT(CAP_SYS_CHROOT) |
    BIT(CAP_SYS_NICE) | BIT(CAP_SYS_RESOURCE) | BIT(CAP_MKNOD) | BIT(CAP_LEASE) |
    BIT(CAP_AUDIT_WRITE) | BIT(CAP_SETFCAP);

// The kernel refuses to execute a file whose capabilities are not all in the bounding set, as those
// of ping. In a user namespace these give no power over the host, nor over the sandbox's mounts.
static const uint64_t FILES_MAY_GIVE = BIT(CAP_NET_RAW) | BIT(CAP_NET_BIND_SERVICE) |
                                       BIT(CAP_NET_ADMIN) | BIT(CAP_IPC_LOCK) | BIT(CAP_SYS_NICE) |
                                       BIT(CAP_SYS_RESOURCE);

// The kernel passes the 64 capabilities as two sets of 32.
typedef struct __user_cap_data_struct Capabilities[2];

static int write_text(const char *path, const char *text) {
  int fd = open(path, O_WRONLY | O_CLOEXEC);
  if (fd < 0) return -1;
  ssize_t written = write(fd, text, strlen(text));
  close_quietly(fd);
  return written < 0 ? -1 : 0;
}

const char *unshare_as_self(int flags) {
  char user_map[64], group_map[64];
  snprintf(user_map, sizeof user_map, "%u %u 1", geteuid(), geteuid());
  snprintf(group_map, sizeof group_map, "%u %u 1", getegid(), getegid());
  if (unshare(CLONE_NEWUSER | flags)) return "create a user namespace";
  // An ordinary user may write gid_map only after this: see user_namespaces(7).
  if (write_text("/proc/self/setgroups", "deny")) return "deny setgroups in the user namespace";
  if (write_text("/proc/self/uid_map", user_map)) return "map the user";
  if (write_text("/proc/self/gid_map", group_map)) return "map the group";
  return NULL;
}

static int get_capabilities(Capabilities sets) {
  struct __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3, 0};
  return syscall(SYS_capget, &header, sets);
}

static int set_capabilities(Capabilities sets) {
  struct __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3, 0};
  return syscall(SYS_capset, &header, sets);
}

int use_capabilities(bool on) {
  Capabilities sets;
  if (get_capabilities(sets)) return -1;
  for (int i = 0; i < 2; i++)
    sets[i].effective = on ? sets[i].permitted : 0;
  return set_capabilities(sets);
}

// The bounding set limits what an exec can give back.
static int limit_bounding_set(uint64_t kept) {
  for (int capability = 0; capability < 64; capability++) {
    if (kept & BIT(capability)) continue;
    // EINVAL: this kernel has no such capability.
    if (prctl(PR_CAPBSET_DROP, capability, 0, 0, 0) && errno != EINVAL) return -1;
  }
  return 0;
}

int drop_capabilities(bool has_own_network) {
  uint64_t kept = 0;
  if (geteuid() == 0) kept = has_own_network ? ROOT_KEEPS | BIT(CAP_NET_ADMIN) : ROOT_KEEPS;
  if (limit_bounding_set(geteuid() == 0 ? kept : FILES_MAY_GIVE)) return -1;

  Capabilities sets;
  if (get_capabilities(sets)) return -1;
  for (int i = 0; i < 2; i++) {
    sets[i].permitted &= kept >> (32 * i);
    sets[i].effective = sets[i].permitted;
    sets[i].inheritable = 0;
  }
  return set_capabilities(sets);
}
