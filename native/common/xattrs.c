// Reads, writes and copies extended attributes: see xattrs.h.
#include "xattrs.h"

#include <sys/xattr.h>

#include "errors.h"

// The kernel allocates and clears as much as it is offered, so offer little at first.
enum { FIRST_TRY = 512 };

ssize_t list_xattrs(Place place, char names[XATTR_MAX]) {
  if (enter_place(place)) return -1;
  ssize_t size = llistxattr(place.name, names, FIRST_TRY);
  if (size < 0 && errno == ERANGE) size = llistxattr(place.name, names, XATTR_MAX);
  return size < 0 && is_unsupported(errno) ? 0 : size;
}

ssize_t get_xattr(Place place, const char *name, char value[XATTR_MAX]) {
  if (enter_place(place)) return -1;
  ssize_t size = lgetxattr(place.name, name, value, FIRST_TRY);
  if (size < 0 && errno == ERANGE) size = lgetxattr(place.name, name, value, XATTR_MAX);
  return size;
}

static int set_or_remove(const char *path, const char *name, const void *value, size_t size) {
  if (value) return lsetxattr(path, name, value, size, 0);
  if (lremovexattr(path, name) && errno != ENODATA) return -1;
  return 0;
}

int change_xattr(Place place, const char *name, const void *value, size_t size) {
  if (enter_place(place)) return -1;
  if (!set_or_remove(place.name, name, value, size)) return 0;
  if (errno != EACCES) return -1;

  // user.* needs write permission, which the owner of a read-only file can lend themself.
  struct stat st;
  if (stat_place(place, &st)) return -1;
  if (S_ISLNK(st.st_mode)) return fail_with(EACCES);
  if (chmod(place.name, st.st_mode | S_IWUSR)) return -1;
  int error = set_or_remove(place.name, name, value, size) ? errno : 0;
  if (chmod(place.name, st.st_mode)) return -1;
  return error ? fail_with(error) : 0;
}

int remove_xattrs(Place place, const char *prefix) {
  static char names[XATTR_MAX];
  ssize_t size = list_xattrs(place, names);
  if (size < 0) return -1;
  FOR_EACH_XATTR (name, names, size) {
    if (has_prefix(name, prefix) && change_xattr(place, name, NULL, 0)) return -1;
  }
  return 0;
}

static int copy_xattr(Place from, Place to, const char *name) {
  static char value[XATTR_MAX];
  ssize_t length = get_xattr(from, name, value);
  if (length < 0) return -1;
  return change_xattr(to, name, value, length);
}

int copy_xattrs(Place from, Place to) {
  // The copy may have inherited ACLs that the original does not have.
  if (remove_xattrs(to, "system.posix_acl_")) return -1;

  static char names[XATTR_MAX];
  ssize_t size = list_xattrs(from, names);
  if (size < 0) return -1;
  FOR_EACH_XATTR (name, names, size) {
    if (has_prefix(name, "trusted.overlay.") || has_prefix(name, "user.overlay.")) continue;
    if (!copy_xattr(from, to, name)) continue;
    // ENODATA: it was removed since it was listed.
    if (errno != ENODATA && !is_metadata_refused(errno)) return -1;
  }
  return 0;
}
