// Reads and writes ACLs with their real ids: see acls.h.
#include "acls.h"

#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/xattr.h>

#include "../common/report.h"
#include "assistant.h"
#include "known.h"

// An ACL is a version, and then these: see linux/posix_acl_xattr.h.
typedef struct {
  uint16_t tag, permissions;
  uint32_t id;
} Entry;
enum { HEADER_SIZE = 4, NAMED_USER = 2, NAMED_GROUP = 8 };

static bool has_entry(const char *acl, ssize_t size, bool (*is_wanted)(Entry)) {
  for (ssize_t at = HEADER_SIZE; at + (ssize_t)sizeof(Entry) <= size; at += sizeof(Entry)) {
    Entry entry;
    memcpy(&entry, acl + at, sizeof entry);
    if ((entry.tag == NAMED_USER || entry.tag == NAMED_GROUP) && is_wanted(entry)) return true;
  }
  return false;
}

static bool is_for_other(Entry entry) {
  return entry.id != (entry.tag == NAMED_USER ? geteuid() : getegid());
}

static bool is_unmapped(Entry entry) {
  return entry.id == UINT32_MAX;
}

bool names_others(const char *acl, ssize_t size) {
  return has_entry(acl, size, is_for_other);
}

ssize_t read_real_acl(int fd, const char *name, char acl[XATTR_MAX]) {
  char path[PATH_MAX];
  if (!path_of_place((Place){fd, ""}, path)) return -1;
  Reply reply;
  size_t size = 0;
  int error = ask_whatif((Question){.task = "get-acl", .path = path, .other = name}, &reply);
  bool has_value = !error && decode_hex(text_field(&reply.fields, "value"), (unsigned char *)acl,
                                        XATTR_MAX, &size);
  free_reply(&reply);
  return has_value && size > 0 ? (ssize_t)size : -1;
}

// Gives a descriptor of the last file that the process has opened whose ACL reads as `acl`, or -1.
static int open_original(pid_t process, const Subject *copy, const char *name, const char *acl,
                         size_t size) {
  static char candidate[XATTR_MAX];
  char directory[PROC_LINK_MAX], link[PROC_LINK_MAX + NAME_MAX + 2];
  snprintf(directory, sizeof directory, "/proc/%d/fd", process);
  DIR *listing = opendir(directory);
  if (!listing) return -1;
  int original = -1;
  FOR_EACH_ENTRY (entry, listing) {
    snprintf(link, sizeof link, "%s/%s", directory, entry->d_name);
    struct stat st;
    if (stat(link, &st) || (st.st_ino == copy->st.st_ino && st.st_dev == copy->st.st_dev)) continue;
    if (getxattr(link, name, candidate, XATTR_MAX) != (ssize_t)size) continue;
    if (memcmp(candidate, acl, size)) continue;
    close_quietly(original);
    original = open(link, O_PATH | O_CLOEXEC);
  }
  closedir(listing);
  return original;
}

int write_real_acl(pid_t process, const Subject *subject, const char *name, char acl[XATTR_MAX],
                   size_t size) {
  if (subject->st.st_uid != geteuid() || known_of(&subject->st) & NOT_OWNED) return EPERM;
  char path[PATH_MAX];
  int error = copy_up_subject(subject, path);
  if (error) return error;

  if (has_entry(acl, size, is_unmapped)) {
    int original = open_original(process, subject, name, acl, size);
    bool is_known = original >= 0 && read_real_acl(original, name, acl) == (ssize_t)size;
    close_quietly(original);
    if (!is_known) report_difference("unknown-acl", path);
    if (!is_known) return EINVAL;
  }
  error = ask_whatif((Question){"set-acl", path, name, acl, size, 0}, NULL);
  if (error) return error;
  // An ACL sets the mode too, and overlayfs has the old one in its cache.
  struct stat st;
  return fstat(subject->fd, &st) || chmod(subject->link, st.st_mode) ? errno : 0;
}
