// A /proc and a /dev that serve ordinary programs and lead to nothing on the host.
#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <unistd.h>

#include "sandbox.h"

static const char *below(const char *directory, const char *name) {
  static char path[PATH_MAX];
  if (snprintf(path, sizeof path, "%s/%s", directory, name) >= (int)sizeof path) fail("name", name);
  return path;
}

static void mount_proc(const Sandbox *sandbox, const char *target) {
  if (mount("proc", target, "proc", MS_NOSUID | MS_NODEV | MS_NOEXEC, NULL))
    fail("mount /proc", "");
  if (sandbox->user_namespace && geteuid() != 0) return;

  // All but the processes belongs to the host: root could write to it, and even a chmod would show
  // outside.
  DIR *dir = opendir(target);
  if (!dir) fail("list", target);
  for (struct dirent *entry; (entry = readdir(dir));) {
    if (is_dot(entry->d_name) || isdigit((unsigned char)entry->d_name[0]) ||
        entry->d_type == DT_LNK)
      continue;
    const char *path = below(target, entry->d_name);
    bind_mount(path, path, true);
  }
  closedir(dir);
}

// Read-only stops chmod and chown of the host's node, but not reading and writing the device.
static void bind_device(const char *source, const char *target) {
  if (access(source, F_OK)) return;
  if (access(target, F_OK) && mknod(target, S_IFREG, 0)) fail("create", target);
  bind_mount(source, target, true);
}

// Opens terminals until the new devpts has number `wanted`, and keeps that one open so that its
// node stays.
static bool reserve_terminal(const char *dev, int wanted) {
  int opened[256], count = 0;
  while (count <= wanted && count < (int)COUNT(opened)) {
    int fd = open(below(dev, "pts/ptmx"), O_RDWR | O_NOCTTY | O_CLOEXEC);
    if (fd < 0) break;
    opened[count++] = fd;
  }
  bool reached = count == wanted + 1;
  for (int i = 0; i < count - reached; i++)
    close(opened[i]);
  return reached;
}

// The caller's terminal keeps its name, while the host's other terminals stay out of reach.
static void bind_terminal(const char *dev) {
  char name[PATH_MAX];
  int fd = 0, number;
  while (fd <= STDERR_FILENO && ttyname_r(fd, name, sizeof name))
    fd++;
  if (fd > STDERR_FILENO || strncmp(name, "/dev/", 5) || !strcmp(name, "/dev/tty")) return;
  bool same_name = sscanf(name, "/dev/pts/%d", &number) == 1 ? reserve_terminal(dev, number)
                                                             : !strchr(name + 5, '/');
  bind_device(name, below(dev, same_name ? name + 5 : "console"));
}

static void mount_fresh(const char *path, const char *type, unsigned long flags,
                        const char *options) {
  if (mkdir(path, 0755) || mount(type, path, type, MS_NOSUID | flags, options)) fail("mount", path);
}

static void mount_dev(const char *target) {
  static const char *const DEVICES[] = {"/dev/null",   "/dev/zero",    "/dev/full",
                                        "/dev/random", "/dev/urandom", "/dev/tty"};
  static const char *const LINKS[][2] = {{"fd", "/proc/self/fd"},
                                         {"stdin", "/proc/self/fd/0"},
                                         {"stdout", "/proc/self/fd/1"},
                                         {"stderr", "/proc/self/fd/2"},
                                         {"ptmx", "pts/ptmx"}};
  if (mount("dev", target, "tmpfs", MS_NOSUID | MS_NODEV, "mode=755")) fail("mount", target);
  for (size_t i = 0; i < COUNT(DEVICES); i++)
    bind_device(DEVICES[i], below(target, DEVICES[i] + 5));
  for (size_t i = 0; i < COUNT(LINKS); i++)
    if (symlink(LINKS[i][1], below(target, LINKS[i][0])))
      fail("create", below(target, LINKS[i][0]));
  mount_fresh(below(target, "pts"), "devpts", MS_NOEXEC, "newinstance,ptmxmode=0666,mode=0620");
  mount_fresh(below(target, "shm"), "tmpfs", MS_NODEV, "mode=1777");
  bind_terminal(target);
}

void prepare_system(const Sandbox *sandbox) {
  mode_t mask = umask(0);
  if (mkdir("proc", 0555) || mkdir("dev", 0755)) fail("prepare", "/proc and /dev");
  mount_proc(sandbox, "proc");
  mount_dev("dev");
  umask(mask);
}
