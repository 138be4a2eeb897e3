// The table of system calls: see syscalls.h.
#include "syscalls.h"

#include "base.h"
#include "bpf.h"

// clang-format off
const SystemCall SYSTEM_CALLS[] = {
    // number            i386  effect             dir   path  flags follows
    {SYS_openat,         295,  OPENS,             0,    1,    2,    true},
    {SYS_openat2,        437,  OPENS,             0,    1,    2,    true},
    {SYS_execve,         NONE, READS,             NONE, 0,    NONE, true},
    {SYS_execveat,       NONE, READS,             0,    1,    4,    true},
    {SYS_newfstatat,     NONE, READS,             0,    1,    3,    true},
    {SYS_statx,          NONE, READS,             0,    1,    2,    true},
    {SYS_fstat,          NONE, READS,             0,    NONE, NONE, true},
    {SYS_getgroups,      NONE, READS,             NONE, NONE, NONE, false},
    {SYS_faccessat,      NONE, READS,             0,    1,    NONE, true},
    {SYS_faccessat2,     NONE, READS,             0,    1,    3,    true},
    {SYS_readlinkat,     NONE, READS,             0,    1,    NONE, false},
    {SYS_getxattr,       NONE, READS,             NONE, 0,    NONE, true},
    {SYS_lgetxattr,      NONE, READS,             NONE, 0,    NONE, false},
    {SYS_fgetxattr,      NONE, READS,             0,    NONE, NONE, true},
    {SYS_listxattr,      NONE, READS,             NONE, 0,    NONE, true},
    {SYS_llistxattr,     NONE, READS,             NONE, 0,    NONE, false},
    {SYS_flistxattr,     NONE, READS,             0,    NONE, NONE, true},
    {SYS_chdir,          NONE, READS,             NONE, 0,    NONE, true},
    {SYS_truncate,       92,   TRUNCATES,         NONE, 0,    NONE, true},
    {SYS_mkdirat,        296,  CREATES,           0,    1,    NONE, false},
    {SYS_mknodat,        297,  CREATES,           0,    1,    NONE, false},
    {SYS_symlinkat,      304,  CREATES,           1,    2,    NONE, false},
    {SYS_linkat,         303,  LINKS_FROM,        0,    1,    NONE, false},
    {SYS_linkat,         303,  CREATES,           2,    3,    NONE, false},
    {SYS_unlinkat,       301,  REMOVES,           0,    1,    2,    false},
    {SYS_renameat2,      353,  RENAMES_FROM,      0,    1,    4,    false},
    {SYS_renameat2,      353,  RENAMES_TO,        2,    3,    4,    false},
    {SYS_fchmod,         94,   ALTERS,            0,    NONE, NONE, true},
    {SYS_fchmodat,       306,  ALTERS,            0,    1,    NONE, true},
    {SYS_fchmodat2,      452,  ALTERS,            0,    1,    3,    true},
    {SYS_fchown,         207,  ALTERS,            0,    NONE, NONE, true},
    {SYS_fchownat,       298,  ALTERS,            0,    1,    4,    true},
    {SYS_utimensat,      320,  RETIMES,           0,    1,    3,    true},
    {SYS_setxattr,       226,  ALTERS,            NONE, 0,    NONE, true},
    {SYS_lsetxattr,      227,  ALTERS,            NONE, 0,    NONE, false},
    {SYS_fsetxattr,      228,  ALTERS,            0,    NONE, NONE, true},
    {SYS_removexattr,    235,  ALTERS,            NONE, 0,    NONE, true},
    {SYS_lremovexattr,   236,  ALTERS,            NONE, 0,    NONE, false},
    {SYS_fremovexattr,   237,  ALTERS,            0,    NONE, NONE, true},
    {SYS_setxattrat,     463,  ALTERS,            0,    1,    2,    true},
    {SYS_removexattrat,  466,  ALTERS,            0,    1,    2,    true},
    {SYS_file_setattr,   469,  ALTERS,            0,    1,    4,    true},
    {SYS_ioctl,  IOCTL_32_BIT, ALTERS,            0,    NONE, NONE, true},
    {SYS_connect,        362,  CONNECTS,          NONE, 1,    NONE, true},
    {SYS_sendto,         369,  SENDS_TO,          NONE, 4,    3,    true},
    {SYS_sendmsg,        370,  SENDS_MESSAGE,     NONE, 1,    2,    true},
    {SYS_sendmmsg,       345,  SENDS_MESSAGE,     NONE, 1,    3,    true},
#ifdef SYS_renameat
    {SYS_renameat,       302,  RENAMES_FROM,      0,    1,    NONE, false},
    {SYS_renameat,       302,  RENAMES_TO,        2,    3,    NONE, false},
#endif
#ifdef __x86_64__
    {SYS_open,           5,    OPENS,             NONE, 0,    1,    true},
    {SYS_creat,          8,    OPENS,             NONE, 0,    NONE, true},
    {SYS_stat,           NONE, READS,             NONE, 0,    NONE, true},
    {SYS_lstat,          NONE, READS,             NONE, 0,    NONE, false},
    {SYS_access,         NONE, READS,             NONE, 0,    NONE, true},
    {SYS_readlink,       NONE, READS,             NONE, 0,    NONE, false},
    {SYS_mkdir,          39,   CREATES,           NONE, 0,    NONE, false},
    {SYS_mknod,          14,   CREATES,           NONE, 0,    NONE, false},
    {SYS_symlink,        83,   CREATES,           NONE, 1,    NONE, false},
    {SYS_link,           9,    LINKS_FROM,        NONE, 0,    NONE, false},
    {SYS_link,           9,    CREATES,           NONE, 1,    NONE, false},
    {SYS_unlink,         10,   REMOVES,           NONE, 0,    NONE, false},
    {SYS_rmdir,          40,   REMOVES_DIRECTORY, NONE, 0,    NONE, false},
    {SYS_rename,         38,   RENAMES_FROM,      NONE, 0,    NONE, false},
    {SYS_rename,         38,   RENAMES_TO,        NONE, 1,    NONE, false},
    {SYS_chmod,          15,   ALTERS,            NONE, 0,    NONE, true},
    {SYS_chown,          212,  ALTERS,            NONE, 0,    NONE, true},
    {SYS_lchown,         198,  ALTERS,            NONE, 0,    NONE, false},
    {SYS_utime,          30,   RETIMES,           NONE, 0,    NONE, true},
    {SYS_utimes,         271,  RETIMES,           NONE, 0,    NONE, true},
    {SYS_futimesat,      299,  RETIMES,           0,    1,    NONE, true},
    {NONE,               182,  ALTERS,            NONE, 0,    NONE, true},   // 16-bit chown
    {NONE,               16,   ALTERS,            NONE, 0,    NONE, false},  // 16-bit lchown
    {NONE,               95,   ALTERS,            0,    NONE, NONE, true},   // 16-bit fchown
    {NONE,               193,  TRUNCATES,         NONE, 0,    NONE, true},   // truncate64
    {NONE,               412,  RETIMES,           0,    1,    3,    true},   // utimensat_time64
#endif
};
// clang-format on

const size_t SYSTEM_CALL_COUNT = COUNT(SYSTEM_CALLS);

int number_on(unsigned architecture, const SystemCall *row) {
  return architecture == NATIVE_ARCHITECTURE ? row->number : row->number_i386;
}
