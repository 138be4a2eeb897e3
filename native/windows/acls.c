// Gives copies the ACLs of their originals. See src/base/fs/portable/acls.ts.
//
// stdin holds paths in UTF-16, each ended by a NUL: an original, its copy, the next original...
// At the first failure it prints "failed", the index of the pair and the error number.
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#include "commands.h"

#define LONGEST_PATH 32768
// An ACL's size is a 16-bit number.
#define LARGEST_DESCRIPTOR (65536 + 256)

struct descriptor {
  _Alignas(8) BYTE bytes[LARGEST_DESCRIPTOR];
  DWORD size;
};

static bool read_path(wchar_t path[LONGEST_PATH]) {
  for (size_t i = 0; i < LONGEST_PATH; i++) {
    if (fread(&path[i], sizeof path[i], 1, stdin) != 1) return false;
    if (path[i] == 0) return true;
  }
  return false;
}

// Opens a file or a directory, or a link itself.
static HANDLE open_entry(const wchar_t *path, DWORD access) {
  DWORD share = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE;
  DWORD flags = FILE_FLAG_BACKUP_SEMANTICS | FILE_FLAG_OPEN_REPARSE_POINT;
  return CreateFileW(path, access, share, NULL, OPEN_EXISTING, flags, NULL);
}

static bool read_acl(HANDLE file, struct descriptor *into) {
  return GetKernelObjectSecurity(file, DACL_SECURITY_INFORMATION, into->bytes, sizeof into->bytes,
                                 &into->size);
}

// Not SetSecurityInfo, which would put what the store hands down in place of the inherited entries.
static bool write_acl(HANDLE file, struct descriptor *from) {
  // Windows keeps the mark "inherits automatically" only if it is asked to.
  SECURITY_DESCRIPTOR_RELATIVE *header = (SECURITY_DESCRIPTOR_RELATIVE *)from->bytes;
  if (header->Control & SE_DACL_AUTO_INHERITED) header->Control |= SE_DACL_AUTO_INHERIT_REQ;
  return SetKernelObjectSecurity(file, DACL_SECURITY_INFORMATION, from->bytes);
}

// Whether we could not read or remove the copy, or fill it if it is a directory. So it is with
// an ACL from a network share, which names the accounts of another machine.
static bool is_locked_out(const wchar_t *copy) {
  DWORD access = FILE_READ_DATA | DELETE;
  if (GetFileAttributesW(copy) & FILE_ATTRIBUTE_DIRECTORY)
    access |= FILE_ADD_FILE | FILE_ADD_SUBDIRECTORY;
  HANDLE file = open_entry(copy, access);
  if (file == INVALID_HANDLE_VALUE) return GetLastError() == ERROR_ACCESS_DENIED;
  CloseHandle(file);
  return false;
}

static bool replace_acl(HANDLE file, const wchar_t *copy, struct descriptor *wanted) {
  static struct descriptor present;
  if (!read_acl(file, &present)) return false;
  if (present.size == wanted->size && memcmp(present.bytes, wanted->bytes, present.size) == 0)
    return true;
  if (!write_acl(file, wanted)) return false;
  return !is_locked_out(copy) || write_acl(file, &present);
}

// Gives an error number, or 0.
static DWORD copy_acl(const wchar_t *original, const wchar_t *copy) {
  static struct descriptor wanted;
  // An original that has gone, or whose ACL is kept from us, has none to give.
  HANDLE source = open_entry(original, READ_CONTROL);
  if (source == INVALID_HANDLE_VALUE) return 0;
  bool has_acl = read_acl(source, &wanted);
  CloseHandle(source);
  if (!has_acl) return 0;

  HANDLE target = open_entry(copy, READ_CONTROL | WRITE_DAC);
  if (target == INVALID_HANDLE_VALUE) return GetLastError();
  DWORD error = replace_acl(target, copy, &wanted) ? 0 : GetLastError();
  CloseHandle(target);
  return error;
}

// FAT has no ACLs, and a share may not let us set any. A copy there has what the place gives it.
static bool is_not_possible_here(DWORD error) {
  return error == ERROR_NOT_SUPPORTED || error == ERROR_INVALID_FUNCTION ||
         error == ERROR_ACCESS_DENIED;
}

int copy_acls(void) {
  static wchar_t original[LONGEST_PATH], copy[LONGEST_PATH];
  for (unsigned index = 0; read_path(original) && read_path(copy); index++) {
    DWORD error = copy_acl(original, copy);
    if (error == 0 || is_not_possible_here(error)) continue;
    printf("failed %u %lu\n", index, error);
    return 1;
  }
  return 0;
}
