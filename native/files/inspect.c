#include "inspect.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "../common/peek.h"
#include "../common/wire.h"
#include "../common/xattrs.h"
#include "copy.h"

static char names[XATTR_MAX], value[XATTR_MAX];

// An index into TYPES of src/fs/packed-stat.ts.
static int type_number(mode_t mode) {
  return S_ISREG(mode)    ? 0
         : S_ISDIR(mode)  ? 1
         : S_ISLNK(mode)  ? 2
         : S_ISFIFO(mode) ? 3
         : S_ISSOCK(mode) ? 4
                          : 5;
}

static void put(const char *text) {
  while (*text)
    putc_unlocked(*text++, out);
}

static void put_field(const char *key, long long number) {
  put(key);
  put_number(number);
}

// Whether an object of optional fields is open. The first key opens one.
static bool in_object;

static void put_key(const char *key) {
  put(in_object ? ",\"" : ",{\"");
  put(key);
  put("\":");
  in_object = true;
}

static void end_array(void) {
  put(in_object ? "}]" : "]");
  in_object = false;
}

// Prints, under `key`, the attributes that have the prefix `marks`, or else those that do not.
static void put_xattrs(const char *key, Place place, ssize_t size, const char *marks, bool marked) {
  bool any = false;
  for (char *name = names; name < names + size; name += strlen(name) + 1) {
    if ((*marks && has_prefix(name, marks)) != marked) continue;
    const char *shown = marked ? name + strlen(marks) : name;
    // Every copied file has this mark, and all that counts is that it is there.
    ssize_t length = marked && !strcmp(shown, "origin") ? 0 : get_xattr(place, name, value);
    if (length < 0) continue;
    if (!any) put_key(key);
    put(any ? "," : "{");
    any = true;
    put_string(shown);
    put(":\"");
    for (ssize_t i = 0; i < length; i++) {
      putc_unlocked("0123456789abcdef"[value[i] >> 4 & 15], out);
      putc_unlocked("0123456789abcdef"[value[i] & 15], out);
    }
    put("\"");
  }
  if (any) put("}");
}

// Leaves the array open for more of the rare fields.
static void put_status(const struct statx *st) {
  long long numbers[] = {st->stx_mode & 07777, st->stx_uid,
                         st->stx_gid,          S_ISDIR(st->stx_mode) ? 0 : st->stx_size,
                         st->stx_mtime.tv_sec, st->stx_mtime.tv_nsec,
                         st->stx_ctime.tv_sec, st->stx_ctime.tv_nsec};
  put_field("[", type_number(st->stx_mode));
  for (size_t i = 0; i < COUNT(numbers); i++)
    put_field(",", numbers[i]);
  if (st->stx_ino >> 53)
    fprintf(out, ",\"%llu\"", (unsigned long long)st->stx_ino);
  else
    put_field(",", st->stx_ino);
  put_field(",", makedev(st->stx_dev_major, st->stx_dev_minor));
  put_field(",", st->stx_nlink);
  if (S_ISREG(st->stx_mode) && st->stx_blocks * 512 + 4096 < st->stx_size) {
    put_key("used");
    put_number(st->stx_blocks * 512);
  }
  if (S_ISCHR(st->stx_mode) || S_ISBLK(st->stx_mode)) {
    put_key("device");
    fprintf(out, "\"%c %u %u\"", S_ISCHR(st->stx_mode) ? 'c' : 'b', st->stx_rdev_major,
            st->stx_rdev_minor);
  }
}

typedef struct {
  struct statx st;
  ssize_t xattrs;
} Found;

static int look(Place place, Found *found) {
  if (statx(place.dir, place.name, AT_SYMLINK_NOFOLLOW | AT_NO_AUTOMOUNT,
            STATX_BASIC_STATS | STATX_BTIME, &found->st))
    return -1;
  found->xattrs = list_xattrs(place, names);
  if (found->xattrs <= 0 || found->st.stx_mode & S_IRUSR) return 0;
  // Reading user.* takes read permission.
  return faccessat(place.dir, place.name, R_OK, 0) && can_peek() ? -1 : 0;
}

static void put_facts(Place place, const Found *found, const char *marks) {
  put_status(&found->st);
  if (S_ISLNK(found->st.stx_mode)) {
    char target[PATH_MAX + 1];
    ssize_t length = readlinkat(place.dir, place.name, target, PATH_MAX);
    target[length < 0 ? 0 : length] = 0;
    put_key("target");
    put_string(target);
  }
  put_xattrs("xattrs", place, found->xattrs, marks, false);
  end_array();
}

int print_stat(Place place) {
  Found found;
  if (look(place, &found)) return -1;
  put_facts(place, &found, "");
  put("\n");
  return 0;
}

int print_same(Place a, Place b) {
  int same = same_content(a, b);
  if (same >= 0) put(same ? "true\n" : "false\n");
  return same < 0 ? -1 : 0;
}

// The name is a `struct ovl_fb` in hex: version, magic, length, flags, type, a UUID, then the file
// handle.
int print_origin(Place mount, const char *name) {
  enum { TYPE = 4, HANDLE = 21 };
  unsigned char bytes[HANDLE + MAX_HANDLE_SZ];
  size_t size = 0;
  while (size < sizeof bytes && name[2 * size] &&
         sscanf(name + 2 * size, "%2hhx", &bytes[size]) == 1)
    size++;
  errno = EINVAL;
  if (size <= HANDLE) return -1;

  struct file_handle *handle = checked(malloc(sizeof *handle + MAX_HANDLE_SZ));
  handle->handle_type = bytes[TYPE];
  handle->handle_bytes = size - HANDLE;
  memcpy(handle->f_handle, bytes + HANDLE, size - HANDLE);
  int root = open_directory(mount),
      fd = root < 0 ? -1 : open_by_handle_at(root, handle, O_PATH | O_CLOEXEC);
  struct statx st;
  int result = fd < 0 ? -1 : statx(fd, "", AT_EMPTY_PATH, STATX_BASIC_STATS, &st);
  free(handle);
  close_quietly(root);
  close_quietly(fd);
  if (result) return -1;
  put_status(&st);
  end_array();
  put("\n");
  return 0;
}

static bool same_time(struct statx_timestamp a, struct statx_timestamp b) {
  return a.tv_sec == b.tv_sec && a.tv_nsec == b.tv_nsec;
}

static void put_entry(Place place, const Found *found, int depth, const Walk *walk) {
  const struct statx *st = &found->st;
  put_field("[", depth);
  put(",");
  put_string(place.name);
  put(",");
  put_facts(place, found, walk->marks);
  // Adding an entry sets two of a directory's times; only `touch` sets all three.
  bool touched = S_ISDIR(st->stx_mode) && same_time(st->stx_atime, st->stx_mtime) &&
                 same_time(st->stx_mtime, st->stx_ctime);
  if (*walk->marks && (touched || found->xattrs > 0)) {
    put_key("born");
    put_number(st->stx_mask & STATX_BTIME
                   ? st->stx_btime.tv_sec * 1000 + st->stx_btime.tv_nsec / 1000000
                   : 0);
    if (touched) put(",\"touched\":true");
    put_xattrs("marks", place, found->xattrs, walk->marks, true);
  }
  end_array();
  put("\n");
}

typedef struct {
  Place place;
  const char *path;
  int depth;
  const Walk *walk;
} Visit;

static int visit(void *argument);

static int by_bytes(const void *a, const void *b) {
  return strcmp(*(char *const *)a, *(char *const *)b);
}

// Ends with NULL, and leaves the reason in errno if it is cut short. Changes get sorted, which is
// far cheaper to begin here.
static char **sorted_names(DIR *dir) {
  enum { STEP = 256 };
  char **list = NULL;
  for (size_t count = 0;;) {
    if (count % STEP == 0) list = checked(realloc(list, (count + STEP) * sizeof *list));
    errno = 0;
    struct dirent *entry = readdir(dir);
    if (entry && !is_dot(entry->d_name)) list[count++] = checked(strdup(entry->d_name));
    if (entry) continue;
    int error = errno;
    list[count] = NULL;
    qsort(list, count, sizeof *list, by_bytes);
    errno = error;
    return list;
  }
}

static int visit_children(void *argument) {
  const Visit *at = argument;
  int fd = open_directory(at->place);
  if (fd >= 0 && fchdir(fd)) {
    close_quietly(fd);
    return -1;
  }
  DIR *dir = fd < 0 ? NULL : fdopendir(fd);
  if (!dir) return -1;
  char **list = sorted_names(dir);
  int error = errno;
  for (char **name = list; *name; free(*name++)) {
    Visit child = {{fd, *name}, at->path, at->depth + 1, at->walk};
    if (!error && with_peek(visit, &child) && errno != ENOENT) error = errno;
  }
  free(list);
  closedir(dir);
  errno = error;
  return error ? -1 : 0;
}

// `path` is the parent's, or the entry's own at depth 0.
static int visit(void *argument) {
  const Visit *at = argument;
  Found found;
  if (look(at->place, &found)) return -1;
  put_entry(at->place, &found, at->depth, at->walk);
  if (!S_ISDIR(found.st.stx_mode) || at->depth >= at->walk->max_depth) return 0;
  if (at->depth > 0 && found.st.stx_attributes & STATX_ATTR_MOUNT_ROOT) return 0;

  char *path;
  if (asprintf(&path, "%s%s%s", at->path, at->depth ? "/" : "", at->depth ? at->place.name : "") <
      0)
    return -1;
  bool skipped = false;
  for (char **skip = at->walk->skip; *skip; skip++)
    skipped |= !strcmp(*skip, path);
  Visit inside = {at->place, strcmp(path, "/") ? path : "", at->depth, at->walk};
  int result = skipped ? 0 : with_peek(visit_children, &inside);
  free(path);
  // In a layer every entry is a change, but a host directory that is closed to us just looks empty.
  return result && errno == EACCES && !*at->walk->marks ? 0 : result;
}

int print_tree(const char *path, const Walk *walk) {
  Visit top = {locate(path), path, 0, walk};
  return top.place.dir < 0 ? -1 : visit(&top);
}
