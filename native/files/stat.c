// Reads and prints the metadata of one file: see stat.h.
#include "stat.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/sysmacros.h>

#include "../common/report.h"
#include "../common/wire.h"
#include "../common/xattrs.h"
#include "as_owner.h"

enum {
  BLOCK_BYTES = 512,
  SMALLEST_HOLE = 4096,
  EXACT_BITS = 53,  // of a number in JavaScript
};

static bool has_optional_fields;

void put_optional_key(const char *key) {
  put_raw(has_optional_fields ? ",\"" : ",{\"");
  put_raw(key);
  put_raw("\":");
  has_optional_fields = true;
}

void end_array(void) {
  put_raw(has_optional_fields ? "}]" : "]");
  has_optional_fields = false;
}

// An index into TYPES of src/base/fs/packed-stat.ts.
static int type_index(mode_t mode) {
  if (S_ISREG(mode)) return 0;
  if (S_ISDIR(mode)) return 1;
  if (S_ISLNK(mode)) return 2;
  if (S_ISFIFO(mode)) return 3;
  if (S_ISSOCK(mode)) return 4;
  return 5;
}

static void put_next_number(long long number) {
  put_raw(",");
  put_number(number);
}

// As a string if it is too large to be exact as a number.
static void put_next_inode(unsigned long long inode) {
  if (inode >> EXACT_BITS == 0) {
    put_next_number(inode);
    return;
  }
  char digits[24];
  snprintf(digits, sizeof digits, "%llu", inode);
  put_raw(",");
  put_string(digits);
}

static void put_device(const struct statx *st) {
  char text[32];
  char kind = S_ISCHR(st->stx_mode) ? 'c' : 'b';
  snprintf(text, sizeof text, "%c %u %u", kind, st->stx_rdev_major, st->stx_rdev_minor);
  put_optional_key("device");
  put_string(text);
}

// All that statx tells. Leaves the array open for more optional fields.
static void begin_stat_array(const struct statx *st) {
  put_raw("[");
  put_number(type_index(st->stx_mode));
  put_next_number(st->stx_mode & 07777);
  put_next_number(st->stx_uid);
  put_next_number(st->stx_gid);
  put_next_number(S_ISDIR(st->stx_mode) ? 0 : st->stx_size);
  put_next_number(st->stx_mtime.tv_sec);
  put_next_number(st->stx_mtime.tv_nsec);
  put_next_number(st->stx_ctime.tv_sec);
  put_next_number(st->stx_ctime.tv_nsec);
  put_next_inode(st->stx_ino);
  put_next_number(makedev(st->stx_dev_major, st->stx_dev_minor));
  put_next_number(st->stx_nlink);

  unsigned long long used = st->stx_blocks * BLOCK_BYTES;
  if (S_ISREG(st->stx_mode) && used + SMALLEST_HOLE < st->stx_size) {
    put_optional_key("used");
    put_number(used);
  }
  // statx gives these three the values that they have for chattr.
  int flags = st->stx_attributes & (STATX_ATTR_IMMUTABLE | STATX_ATTR_APPEND | STATX_ATTR_NODUMP);
  if (flags && (S_ISREG(st->stx_mode) || S_ISDIR(st->stx_mode))) {
    put_optional_key("flags");
    put_number(flags);
  }
  if (S_ISCHR(st->stx_mode) || S_ISBLK(st->stx_mode)) put_device(st);
}

static void put_symlink_target(Place place) {
  char target[PATH_MAX + 1];
  ssize_t length = readlinkat(place.dir, place.name, target, PATH_MAX);
  target[length < 0 ? 0 : length] = 0;
  put_optional_key("target");
  put_string(target);
}

// Puts either the attributes that have the prefix `marks` or the others, if there are any.
static void put_xattrs(const Metadata *metadata, const char *marks, bool wants_marks) {
  static char value[XATTR_MAX];
  bool is_first = true;
  FOR_EACH_XATTR (name, metadata->xattr_names, metadata->xattr_names_size) {
    bool is_mark = *marks && has_prefix(name, marks);
    if (is_mark != wants_marks) continue;
    const char *shown_name = is_mark ? name + strlen(marks) : name;
    // Every copied-up file has the mark "origin", and all that counts is that it is there.
    bool needs_value = !is_mark || strcmp(shown_name, "origin");
    ssize_t length = needs_value ? get_xattr(metadata->place, name, value) : 0;
    if (length < 0) continue;

    if (is_first) put_optional_key(wants_marks ? "marks" : "xattrs");
    put_raw(is_first ? "{" : ",");
    is_first = false;
    put_string(shown_name);
    put_raw(":");
    put_hex(value, length);
  }
  if (!is_first) put_raw("}");
}

void put_marks(const Metadata *metadata, const char *marks) {
  put_xattrs(metadata, marks, true);
}

void put_stat(const Metadata *metadata, const char *marks) {
  begin_stat_array(&metadata->st);
  if (S_ISLNK(metadata->st.stx_mode)) put_symlink_target(metadata->place);
  put_xattrs(metadata, marks, false);
  end_array();
}

int read_metadata(Place place, Metadata *metadata) {
  static char names[XATTR_MAX];
  int flags = AT_SYMLINK_NOFOLLOW | AT_NO_AUTOMOUNT;
  // With one field more than Node asks for, an outer whatif leaves the inode number as it is.
  if (statx(place.dir, place.name, flags, STATX_BASIC_STATS | STATX_BTIME | STATX_MNT_ID,
            &metadata->st))
    return -1;
  metadata->place = place;
  metadata->xattr_names = names;
  metadata->xattr_names_size = list_xattrs(place, names);

  // The values of user.* attributes take read permission. Fail now, while a retry can get them.
  bool may_be_unreadable = metadata->xattr_names_size > 0 && !(metadata->st.stx_mode & S_IRUSR);
  if (may_be_unreadable && can_retry_as_owner()) return faccessat(place.dir, place.name, R_OK, 0);
  return 0;
}

int print_stat(Place place) {
  Metadata metadata;
  if (read_metadata(place, &metadata)) return -1;
  put_stat(&metadata, "");
  put_raw("\n");
  return 0;
}

// A name in an overlay's index is the kernel's `struct ovl_fb` in hex: version, magic, length,
// flags, the handle's type, the filesystem's UUID, and then the file handle.
enum { LENGTH_OFFSET = 2, TYPE_OFFSET = 4, HANDLE_OFFSET = 21 };

// NULL if the name is no such thing.
static struct file_handle *parse_index_name(const char *name) {
  unsigned char bytes[HANDLE_OFFSET + MAX_HANDLE_SZ];
  size_t size;
  if (!decode_hex(name, bytes, sizeof bytes, &size) || size <= HANDLE_OFFSET) return NULL;
  struct file_handle *handle = checked(malloc(sizeof *handle + MAX_HANDLE_SZ));
  handle->handle_type = bytes[TYPE_OFFSET];
  handle->handle_bytes = size - HANDLE_OFFSET;
  memcpy(handle->f_handle, bytes + HANDLE_OFFSET, handle->handle_bytes);
  return handle;
}

static int stat_handle(Place mount, struct file_handle *handle, struct statx *st) {
  int root = open_directory(mount);
  if (root < 0) return -1;
  int fd = open_by_handle_at(root, handle, O_PATH | O_CLOEXEC);
  close_quietly(root);
  if (fd < 0) return -1;
  int result = statx(fd, "", AT_EMPTY_PATH, STATX_BASIC_STATS, st);
  close_quietly(fd);
  return result;
}

int print_origin(Place mount, const char *index_name) {
  struct file_handle *handle = parse_index_name(index_name);
  if (!handle) return fail_with(EINVAL);
  struct statx st;
  int result = stat_handle(mount, handle, &st);
  free(handle);
  if (result) return -1;
  begin_stat_array(&st);
  end_array();
  put_raw("\n");
  return 0;
}

// The layer's top has the mark of the host's directory, which gives all but the handle itself.
int print_index_name(Place file, Place layer) {
  static char bytes[XATTR_MAX];
  ssize_t size = get_xattr(layer, "trusted.overlay.origin", bytes);
  if (size < HANDLE_OFFSET) return size < 0 ? -1 : fail_with(EINVAL);
  struct file_handle *handle = checked(malloc(sizeof *handle + MAX_HANDLE_SZ));
  handle->handle_bytes = MAX_HANDLE_SZ;
  int mount;
  int result = name_to_handle_at(file.dir, file.name, handle, &mount, 0);
  if (!result) {
    bytes[LENGTH_OFFSET] = HANDLE_OFFSET + handle->handle_bytes;
    bytes[TYPE_OFFSET] = handle->handle_type;
    memcpy(bytes + HANDLE_OFFSET, handle->f_handle, handle->handle_bytes);
    put_hex(bytes, HANDLE_OFFSET + handle->handle_bytes);
    put_raw("\n");
  }
  free(handle);
  return result;
}
