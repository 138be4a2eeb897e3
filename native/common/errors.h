// Classes of errno. Kernels and filesystems give different numbers for the same refusal, so code
// asks for the class and not for one number.
#pragma once
#include <errno.h>
#include <stdbool.h>

// The kernel or the filesystem lacks the call, or a flag that was given to it.
static inline bool is_unsupported(int error) {
  return error == EINVAL || error == ENOSYS || error == ENOTSUP;
}

// The file cannot be given this owner, mode, time or attribute: not by this user, or not on this
// filesystem. An id that the filesystem's user namespace does not map gives EPERM, EINVAL or
// EOVERFLOW, depending on the kernel. FUSE and SMB servers say EACCES for EPERM.
static inline bool is_metadata_refused(int error) {
  return is_unsupported(error) || error == EPERM || error == EACCES || error == EOVERFLOW;
}

// The path names nothing, or nothing that this user can reach.
static inline bool is_out_of_reach(int error) {
  return error == ENOENT || error == ENOTDIR || error == EACCES || error == ESTALE;
}
