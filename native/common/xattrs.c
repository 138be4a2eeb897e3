#include "xattrs.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "errors.h"

bool has_prefix(const char *text, const char *prefix) {
  return !strncmp(text, prefix, strlen(prefix));
}

// The kernel allocates and clears as much as it is offered, so offer little at first.
#define FIRST_TRY 512

ssize_t list_xattrs(Place place, char names[XATTR_MAX]) {
  if (fchdir(place.dir)) return -1;
  ssize_t size = llistxattr(place.name, names, FIRST_TRY);
  if (size < 0 && errno == ERANGE) size = llistxattr(place.name, names, XATTR_MAX);
  return size < 0 && is_unsupported(errno) ? 0 : size;
}

ssize_t get_xattr(Place place, const char *name, char value[XATTR_MAX]) {
  if (fchdir(place.dir)) return -1;
  ssize_t size = lgetxattr(place.name, name, value, FIRST_TRY);
  return size < 0 && errno == ERANGE ? lgetxattr(place.name, name, value, XATTR_MAX) : size;
}

static int set_or_remove(const char *path, const char *name, const char *value, size_t size) {
  if (value) return lsetxattr(path, name, value, size, 0);
  return lremovexattr(path, name) && errno != ENODATA ? -1 : 0;
}

int change_xattr(Place place, const char *name, const char *value, size_t size) {
  if (fchdir(place.dir)) return -1;
  if (!set_or_remove(place.name, name, value, size)) return 0;

  // user.* needs write permission, which the owner of a read-only file can lend themself.
  struct stat st;
  if (errno != EACCES || stat_place(place, &st) || S_ISLNK(st.st_mode)) return -1;
  if (chmod(place.name, st.st_mode | S_IWUSR)) return -1;
  int result = set_or_remove(place.name, name, value, size), error = errno;
  if (chmod(place.name, st.st_mode)) return -1;
  errno = error;
  return result;
}

// Leaves out overlayfs's bookkeeping, and what the destination or this user cannot have at all.
int copy_xattrs(Place from, Place to) {
  static char names[XATTR_MAX], value[XATTR_MAX];
  // The copy may have inherited ACLs that the original does not have.
  ssize_t inherited = list_xattrs(to, names);
  for (char *name = names; name < names + inherited; name += strlen(name) + 1)
    if (has_prefix(name, "system.posix_acl_") && change_xattr(to, name, NULL, 0)) return -1;

  ssize_t size = list_xattrs(from, names);
  if (size < 0) return -1;
  for (char *name = names; name < names + size; name += strlen(name) + 1) {
    if (has_prefix(name, "trusted.overlay.") || has_prefix(name, "user.overlay.")) continue;
    ssize_t length = get_xattr(from, name, value);
    if (length >= 0 && !change_xattr(to, name, value, length)) continue;
    if (errno != ENODATA && !is_metadata_refused(errno)) return -1;
  }
  return 0;
}

int remove_marks(Place place, const char *prefix) {
  static char names[XATTR_MAX];
  ssize_t size = list_xattrs(place, names);
  for (char *name = names; name < names + size; name += strlen(name) + 1)
    if (has_prefix(name, prefix) && change_xattr(place, name, NULL, 0)) return -1;
  return size < 0 ? -1 : 0;
}
