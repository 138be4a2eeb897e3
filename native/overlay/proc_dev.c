// A /proc and a /dev that serve ordinary programs and lead to nothing on the host.
#include <ctype.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <sys/mount.h>

#include "../common/place.h"
#include "../common/report.h"
#include "mounts.h"
#include "sandbox.h"

// A terminal with a higher number is /dev/console in the sandbox.
enum { MOST_TERMINALS = 256 };

// The result is valid until the next call.
static const char *path_in(const char *directory, const char *name) {
  static char path[PATH_MAX];
  if (snprintf(path, sizeof path, "%s/%s", directory, name) >= (int)sizeof path) {
    errno = ENAMETOOLONG;
    fail("make a path for", name);
  }
  return path;
}

// All in /proc but the processes belongs to the host: root could write to it, and even a chmod
// would show outside.
static void protect_proc(void) {
  DIR *listing = opendir("proc");
  if (!listing) fail("list", "/proc");
  FOR_EACH_ENTRY (entry, listing) {
    bool is_process = isdigit((unsigned char)entry->d_name[0]);
    if (is_process || entry->d_type == DT_LNK) continue;
    const char *path = path_in("proc", entry->d_name);
    bind_mount(path, path, true);
  }
  closedir(listing);
}

static void mount_proc(const Sandbox *sandbox) {
  if (mkdir("proc", 0555)) fail("create", "/proc");
  if (mount("proc", "proc", "proc", MS_NOSUID | MS_NODEV | MS_NOEXEC, NULL))
    fail_as(FAILURE_MOUNT, "mount", "/proc");
  if (!sandbox->has_user_namespace || geteuid() == 0) protect_proc();
}

// Read-only stops chmod and chown of the host's node, but not reading and writing the device.
static void bind_device(const char *host_path, const char *name) {
  if (access(host_path, F_OK)) return;
  const char *target = path_in("dev", name);
  if (access(target, F_OK) && mknod(target, S_IFREG, 0)) fail("create", target);
  bind_mount(host_path, target, true);
}

// Opens terminals until the new devpts has number `wanted`, and keeps that one open so that its
// node stays.
static bool reserve_terminal(int wanted) {
  if (wanted >= MOST_TERMINALS) return false;
  int opened[MOST_TERMINALS];
  int count = 0;
  while (count <= wanted) {
    int fd = open("dev/pts/ptmx", O_RDWR | O_NOCTTY | O_CLOEXEC);
    if (fd < 0) break;
    opened[count++] = fd;
  }
  for (int number = 0; number < count; number++)
    if (number != wanted) close(opened[number]);
  return count > wanted;
}

static bool find_terminal(char path[PATH_MAX]) {
  for (int fd = 0; fd <= STDERR_FILENO; fd++)
    if (!ttyname_r(fd, path, PATH_MAX)) return true;
  return false;
}

// The caller's terminal keeps its name, while the host's other terminals stay out of reach.
static void bind_terminal(void) {
  char path[PATH_MAX];
  if (!find_terminal(path) || !has_prefix(path, "/dev/") || !strcmp(path, "/dev/tty")) return;
  const char *name = path + strlen("/dev/");
  int number;
  bool is_pty = sscanf(name, "pts/%d", &number) == 1;
  bool keeps_name = is_pty ? reserve_terminal(number) : !strchr(name, '/');
  bind_device(path, keeps_name ? name : "console");
}

static void mount_new(const char *path, const char *type, unsigned long flags,
                      const char *options) {
  if (mkdir(path, 0755)) fail("create", path);
  if (mount(type, path, type, MS_NOSUID | flags, options)) fail("mount", path);
}

static void mount_dev(void) {
  static const char *const DEVICES[] = {"/dev/null",   "/dev/zero",    "/dev/full",
                                        "/dev/random", "/dev/urandom", "/dev/tty"};
  static const struct {
    const char *path, *text;
  } SYMLINKS[] = {
      {"dev/fd", "/proc/self/fd"},       {"dev/stdin", "/proc/self/fd/0"},
      {"dev/stdout", "/proc/self/fd/1"}, {"dev/stderr", "/proc/self/fd/2"},
      {"dev/ptmx", "pts/ptmx"},
  };
  mount_new("dev", "tmpfs", MS_NODEV, "mode=755");
  for (size_t i = 0; i < COUNT(DEVICES); i++)
    bind_device(DEVICES[i], DEVICES[i] + strlen("/dev/"));
  for (size_t i = 0; i < COUNT(SYMLINKS); i++)
    if (symlink(SYMLINKS[i].text, SYMLINKS[i].path)) fail("create the symlink", SYMLINKS[i].path);
  mount_new("dev/pts", "devpts", MS_NOEXEC, "newinstance,ptmxmode=0666,mode=0620");
  mount_new("dev/shm", "tmpfs", MS_NODEV, "mode=1777");
  bind_terminal();
}

void prepare_proc_and_dev(const Sandbox *sandbox) {
  mode_t users_umask = umask(0);
  mount_proc(sandbox);
  mount_dev();
  umask(users_umask);
}
