// Prepares foreign entries when they are needed: see copy_up.h.
#include "copy_up.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mount.h>

#include "../common/report.h"
#include "../common/syscalls.h"
#include "../files/remove.h"
#include "../files/rename.h"
#include "assistant.h"
#include "known.h"
#include "mounts.h"

// From linux/mount.h, which older C libraries cannot include beside sys/mount.h.
enum { PICK_CLOSE_ON_EXEC = 1, RECONFIGURE = 7 };

static Place at_path(const char *path) {
  return (Place){AT_FDCWD, path};
}

static int stat_path(const char *path, struct stat *st) {
  return lstat(path, st) ? errno : 0;
}

// The caller frees it.
static char *parent_of(const char *path) {
  const char *slash = strrchr(path, '/');
  return checked(strndup(path, slash == path ? 1 : slash - path));
}

int unmount(Place place) {
  if (fchdir(place.dir)) return errno;
  int error = umount2(place.name, MNT_DETACH | UMOUNT_NOFOLLOW) ? errno : 0;
  if (chdir("/")) return errno;
  return error;
}

// A chown to the same ids needs no permission and changes nothing, but for clearing setuid.
int copy_up(Place place) {
  struct stat st;
  if (fstatat(place.dir, place.name, &st, AT_SYMLINK_NOFOLLOW)) return errno;
  if (!S_ISREG(st.st_mode) || !(st.st_mode & (S_ISUID | S_ISGID)))
    return fchownat(place.dir, place.name, -1, -1, AT_SYMLINK_NOFOLLOW) ? errno : 0;
  if (!fchmodat(place.dir, place.name, st.st_mode, 0)) return 0;
  // Another user's file cannot have been copied up.
  return errno == EPERM ? EOVERFLOW : errno;
}

// A copy-up sets the ctime. /dev/fd was made when the sandbox started.
bool is_in_upper_layer(const struct stat *st) {
  static struct stat start;
  if (!start.st_mode && lstat("/dev/fd", &start)) return false;
  if (st->st_ctim.tv_sec != start.st_ctim.tv_sec) return st->st_ctim.tv_sec > start.st_ctim.tv_sec;
  return st->st_ctim.tv_nsec >= start.st_ctim.tv_nsec;
}

static bool is_mount_root(const char *path) {
  char *parent = parent_of(path);
  bool is_root = !strcmp(path, "/") || mount_id(at_path(path)) != mount_id(at_path(parent));
  free(parent);
  return is_root;
}

// overlayfs looks at its layers only for a name that is not in its cache. Reconfiguring a
// filesystem, even to the same options, drops all cached names that no process is using.
int drop_cached_names(const char *path) {
  if (!is_mount_root(path)) {
    char *parent = parent_of(path);
    int error = drop_cached_names(parent);
    free(parent);
    return error;
  }
  if (chdir("/")) return errno;
  int filesystem = syscall(SYS_fspick, AT_FDCWD, path, PICK_CLOSE_ON_EXEC);
  if (filesystem < 0) return errno;
  int error = syscall(SYS_fsconfig, filesystem, RECONFIGURE, NULL, NULL, 0) ? errno : 0;
  close(filesystem);
  return error;
}

static void track_all(const Record *reply) {
  char **paths = list_field(reply, "paths");
  char **kinds = list_field(reply, "kinds");
  for (size_t i = 0; paths[i] && kinds[i]; i++) {
    track_entry(at_path(paths[i]), kinds[i]);
  }
  free(paths);
  free(kinds);
}

// Its parent is in the upper layer.
static int make_stand_in_directory(const char *path) {
  Reply reply;
  int error = ask_whatif((Question){.task = "make-directory", .path = path}, &reply);
  if (!error) error = drop_cached_names(path);
  // This fails if a process has the directory, or something in it, open: its name is still cached.
  if (!error) error = copy_up(at_path(path));
  if (!error) track_all(&reply.fields);
  free_reply(&reply);
  int last_error =
      ask_whatif((Question){.task = error ? "withdraw" : "reveal", .path = path}, NULL);
  return error ? error : last_error;
}

int copy_up_directory(const char *path) {
  struct stat st;
  int error = stat_path(path, &st);
  if (error || known_of(&st) & COPIED_UP || is_mount_root(path)) return error;

  char *parent = parent_of(path);
  error = copy_up_directory(parent);
  free(parent);
  // It may have got a stand-in together with its parent.
  if (!error) error = stat_path(path, &st);
  if (error || known_of(&st) & COPIED_UP) return error;

  error = copy_up(at_path(path));
  if (!error) add_known(&st, CLEAR | COPIED_UP);
  return error == EOVERFLOW ? make_stand_in_directory(path) : error;
}

static bool is_way_clear(const char *path) {
  struct stat st;
  if (stat_path(path, &st) || known_of(&st) & CLEAR) return true;
  if (volume_of(mount_id(at_path(path))) && !is_mount_root(path)) {
    if (is_foreign(&st)) return false;
    char *parent = parent_of(path);
    bool is_clear = is_way_clear(parent);
    free(parent);
    if (!is_clear) return false;
  }
  add_known(&st, CLEAR);
  return true;
}

int clear_way_to(const char *directory) {
  return is_way_clear(directory) ? 0 : copy_up_directory(directory);
}

// `spare` has a name from spare_beside.
static int copy_to_spare(Place from, Place spare) {
  char original[PATH_MAX], copy[PATH_MAX], parent[PATH_MAX];
  if (!path_of_place(from, original) || !path_of_place(spare, copy) ||
      !path_of_place((Place){spare.dir, ""}, parent))
    return ENAMETOOLONG;
  int error = copy_up_directory(parent);
  if (error) return error;

  Reply reply;
  error = ask_whatif((Question){.task = "copy", .path = original, .other = copy}, &reply);
  if (!error) track_entry(spare, text_field(&reply.fields, "kinds"));
  free_reply(&reply);
  return error;
}

static int rename_spare(Place spare, Place to, unsigned flags) {
  if (!rename_with_flags(spare, to, flags)) return 0;
  int error = errno;
  remove_tree(spare);
  return error;
}

int copy_as_stand_in(Place from, Place to) {
  char name[SPARE_NAME_MAX];
  Place spare = spare_beside(to, name);
  int error = copy_to_spare(from, spare);
  return error ? error : rename_spare(spare, to, RENAME_NOREPLACE);
}

static int swap_for_copy(Place place, bool is_mounted) {
  struct stat parent;
  if (fstat(place.dir, &parent)) return errno;
  char name[SPARE_NAME_MAX];
  Place spare = spare_beside(place, name);
  int error = copy_to_spare(place, spare);
  if (error) return error;
  // If the mount stays, the rename fails and gives the reason.
  if (is_mounted) unmount(place);
  error = rename_spare(spare, place, 0);
  // The command has added nothing to the directory.
  struct timespec times[2] = {{.tv_nsec = UTIME_OMIT}, parent.st_mtim};
  if (utimensat(place.dir, ".", times, 0) && !error) error = errno;
  return error;
}

int replace_by_stand_in(const char *path) {
  struct stat st;
  int error = stat_path(path, &st);
  if (error) return error;
  bool is_deferred = known_of(&st) & DEFERRED && is_mount_root(path);
  if (!is_deferred) {
    error = copy_up(at_path(path));
    if (!error && !stat_path(path, &st)) add_known(&st, CLEAR | COPIED_UP);
    if (error != EOVERFLOW) return error;
  }

  char *parent = parent_of(path);
  Place place = {open(parent, O_PATH | O_CLOEXEC), strrchr(path, '/') + 1};
  error = place.dir < 0 ? errno : swap_for_copy(place, is_deferred);
  close_quietly(place.dir);
  free(parent);
  return error;
}
