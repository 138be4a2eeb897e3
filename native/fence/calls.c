// The system calls that can change a file, and the seccomp filter that sends them to the guard.
#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>

#include "../common/bpf.h"
#include "../common/wire.h"
#include "fence.h"

// Calls from 425 on have one number everywhere.
enum {
  IO_URING_SETUP = 425,
  OPENAT2 = 437,
  FCHMODAT2 = 452,
  SETXATTRAT = 463,
  REMOVEXATTRAT = 466,
  FILE_SETATTR = 469
};
enum { COMPAT_IOCTL = 54, X32 = 0x40000000 };
#define NO_SUCH_CALL (SECCOMP_RET_ERRNO | ENOSYS)

// 32-bit programs have rows only for what Landlock may let through.
static const Row ROWS[] = {
    {SYS_openat, 295, OPEN, 0, 1, 2},
    {OPENAT2, OPENAT2, OPEN_HOW, 0, 1, 2},
    {SYS_truncate, 92, TRUNCATE, NONE, 0, FOLLOWS},
    {SYS_mkdirat, NONE, CREATE, 0, 1, NEVER_FOLLOWS},
    {SYS_mknodat, NONE, CREATE, 0, 1, NEVER_FOLLOWS},
    {SYS_symlinkat, NONE, CREATE, 1, 2, NEVER_FOLLOWS},
    {SYS_linkat, NONE, CREATE, 2, 3, NEVER_FOLLOWS},
    {SYS_unlinkat, NONE, REMOVE, 0, 1, NEVER_FOLLOWS},
    {SYS_renameat2, NONE, REMOVE, 0, 1, NEVER_FOLLOWS},
    {SYS_renameat2, NONE, REPLACE, 2, 3, NEVER_FOLLOWS},
    {SYS_fchmod, 94, ALTER, 0, NONE, FOLLOWS},
    {SYS_fchmodat, 306, ALTER, 0, 1, FOLLOWS},
    {FCHMODAT2, FCHMODAT2, ALTER, 0, 1, 3},
    {SYS_fchown, 207, ALTER, 0, NONE, FOLLOWS},
    {SYS_fchownat, 298, ALTER, 0, 1, 4},
    {SYS_utimensat, 320, RETIME, 0, 1, 3},
    {SYS_setxattr, 226, ALTER, NONE, 0, FOLLOWS},
    {SYS_lsetxattr, 227, ALTER, NONE, 0, NEVER_FOLLOWS},
    {SYS_fsetxattr, 228, ALTER, 0, NONE, FOLLOWS},
    {SYS_removexattr, 235, ALTER, NONE, 0, FOLLOWS},
    {SYS_lremovexattr, 236, ALTER, NONE, 0, NEVER_FOLLOWS},
    {SYS_fremovexattr, 237, ALTER, 0, NONE, FOLLOWS},
    {SETXATTRAT, SETXATTRAT, ALTER, 0, 1, 2},
    {REMOVEXATTRAT, REMOVEXATTRAT, ALTER, 0, 1, 2},
    {FILE_SETATTR, FILE_SETATTR, ALTER, 0, 1, 4},
    {SYS_ioctl, COMPAT_IOCTL, ALTER, 0, NONE, FOLLOWS},
    {SYS_connect, 362, CONNECT, NONE, 1, FOLLOWS},
#ifdef SYS_renameat
    {SYS_renameat, NONE, REMOVE, 0, 1, NEVER_FOLLOWS},
    {SYS_renameat, NONE, REPLACE, 2, 3, NEVER_FOLLOWS},
#endif
#ifdef __x86_64__
    {SYS_open, 5, OPEN, NONE, 0, 1},
    {SYS_creat, 8, OPEN, NONE, 0, FOLLOWS},
    {SYS_mkdir, NONE, CREATE, NONE, 0, NEVER_FOLLOWS},
    {SYS_mknod, NONE, CREATE, NONE, 0, NEVER_FOLLOWS},
    {SYS_symlink, NONE, CREATE, NONE, 1, NEVER_FOLLOWS},
    {SYS_link, NONE, CREATE, NONE, 1, NEVER_FOLLOWS},
    {SYS_unlink, NONE, REMOVE, NONE, 0, NEVER_FOLLOWS},
    {SYS_rmdir, NONE, REMOVE, NONE, 0, NEVER_FOLLOWS},
    {SYS_rename, NONE, REMOVE, NONE, 0, NEVER_FOLLOWS},
    {SYS_rename, NONE, REPLACE, NONE, 1, NEVER_FOLLOWS},
    {SYS_chmod, 15, ALTER, NONE, 0, FOLLOWS},
    {SYS_chown, 212, ALTER, NONE, 0, FOLLOWS},
    {SYS_lchown, 198, ALTER, NONE, 0, NEVER_FOLLOWS},
    {SYS_utime, 30, RETIME, NONE, 0, FOLLOWS},
    {SYS_utimes, 271, RETIME, NONE, 0, FOLLOWS},
    {SYS_futimesat, 299, RETIME, 0, 1, FOLLOWS},
    // chown, lchown and fchown with 16-bit ids; truncate64; utimensat_time64.
    {NONE, 182, ALTER, NONE, 0, FOLLOWS},
    {NONE, 16, ALTER, NONE, 0, NEVER_FOLLOWS},
    {NONE, 95, ALTER, 0, NONE, FOLLOWS},
    {NONE, 193, TRUNCATE, NONE, 0, FOLLOWS},
    {NONE, 412, RETIME, 0, 1, 3},
#endif
};

static int number_of(const Row *row, unsigned architecture) {
  return architecture == NATIVE ? row->number : row->compat;
}

const Row *next_row(const Notification *call, const Row *previous) {
  for (const Row *row = previous ? previous + 1 : ROWS; row < ROWS + COUNT(ROWS); row++)
    if (number_of(row, call->data.arch) == call->data.nr) return row;
  return NULL;
}

// The families of chattr, XFS and btrfs. Those that only pass data in change the file, though it is
// open for reading.
static void filter_ioctl(unsigned verdict) {
  load(ARGUMENT(1));
  give_if(TIOCSTI, DENY);
  give_if(TIOCLINUX, DENY);
  mask(0xc000ff00);
  for (const char *family = "fvX\x94"; *family; family++)
    give_if(_IOC(_IOC_WRITE, (unsigned char)*family, 0, 0), verdict);
  give(ALLOW);
}

static void filter_architecture(unsigned architecture, unsigned verdict) {
  int all = begin_if(architecture);
  load(NUMBER);
  // io_uring can set extended attributes with no system call that a filter would see.
  give_if(IO_URING_SETUP, NO_SUCH_CALL);
  for (const Row *row = ROWS; row < ROWS + COUNT(ROWS); row++) {
    if (number_of(row, architecture) == NONE) continue;
    int call = begin_if(number_of(row, architecture));
    if (row->effect == OPEN && row->flags >= 0) {
      load(ARGUMENT(row->flags));
      mask(O_ACCMODE | O_CREAT | O_TRUNC);
      give_if(0, ALLOW);
    }
    if (row->number == SYS_ioctl)
      filter_ioctl(verdict);
    else
      give(verdict);
    end_if(call);
  }
  mask(X32);
  give_if(X32, NO_SUCH_CALL);
  give(ALLOW);
  end_if(all);
}

int install_guard(bool supervised) {
  begin_program();
  load(ARCHITECTURE);
  filter_architecture(NATIVE, supervised ? NOTIFY : ALLOW);
  if (NATIVE == AUDIT_ARCH_X86_64)
    filter_architecture(AUDIT_ARCH_I386, supervised ? NOTIFY : ALLOW);
  give(ALLOW);
  if (supervised) return load_program_with_listener();
  load_program();
  return -1;
}
