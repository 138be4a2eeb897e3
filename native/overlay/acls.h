// ACLs in a user namespace. The kernel gives -1 for each id that is not mapped, and refuses such an
// ACL when it comes back, as it does one that names a real id. whatif reads and writes them
// instead.
#pragma once
#include "../common/xattrs.h"
#include "subject.h"

// Whether an ACL has an entry for another user or group than ours. `size` may be negative.
bool names_others(const char *acl, ssize_t size);
// Gives its size, or -1. `name` is that of the attribute.
ssize_t read_real_acl(int fd, const char *name, char acl[XATTR_MAX]);
// Gives 0 or an errno. Where `acl` has -1 for ids, it is replaced by the real ACL of the file that
// the process has it from, which must still be open.
int write_real_acl(pid_t process, const Subject *subject, const char *name, char acl[XATTR_MAX],
                   size_t size);
