// The one table of the system calls that name a file or a network peer. The filters of the overlay
// and of the fence, --trace and the fence's guard each pick their rows from it by effect.
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <sys/syscall.h>

// Older C libraries lack these. Calls from 425 on have one number on every architecture.
#ifndef SYS_io_uring_setup
#define SYS_io_uring_setup 425
#endif
#ifndef SYS_fspick
#define SYS_fsconfig 431
#define SYS_fspick 433
#endif
#ifndef SYS_openat2
#define SYS_openat2 437
#endif
#ifndef SYS_faccessat2
#define SYS_faccessat2 439
#endif
#ifndef SYS_mount_setattr
#define SYS_mount_setattr 442
#endif
#ifndef SYS_landlock_create_ruleset
#define SYS_landlock_create_ruleset 444
#define SYS_landlock_add_rule 445
#define SYS_landlock_restrict_self 446
#endif
#ifndef SYS_fchmodat2
#define SYS_fchmodat2 452
#endif
#ifndef SYS_setxattrat
#define SYS_setxattrat 463
#define SYS_removexattrat 466
#endif
#ifndef SYS_file_setattr
#define SYS_file_setattr 469
#endif

enum {
  IOCTL_32_BIT = 54,      // in i386 and in arm programs
  SOCKETCALL_I386 = 102,  // stands for any socket call, whose arguments then lie in memory
  X32_BIT = 0x40000000    // is set in the number of every call of an x32 program
};

// What a call does to the file or peer that a row describes.
typedef enum {
  READS,  // its content or its metadata
  OPENS,  // reads, writes or creates it, as the flags say
  TRUNCATES,
  CREATES,
  LINKS_FROM,  // gives it a further name, which the call's next row creates
  REMOVES,     // with AT_REMOVEDIR among the flags, a directory
  REMOVES_DIRECTORY,
  RENAMES_FROM,
  RENAMES_TO,  // this row follows the call's RENAMES_FROM
  ALTERS,      // its mode, owner or attributes
  RETIMES,
  CONNECTS,       // `path` is a socket address, and the next argument its length
  SENDS_TO,       // likewise
  SENDS_MESSAGE,  // `path` is a struct msghdr
} Effect;

// In a column of the table: the call has no such argument, or no such number.
enum { NONE = -1 };

// A call with two paths has two rows.
typedef struct {
  int number;
  int number_i386;  // only for socket calls and changes
  Effect effect;
  // The positions of arguments. With no `dir` the path starts at the working directory, and with no
  // `path` the descriptor in `dir` is itself the file.
  int dir, path, flags;
  bool follows_symlink;  // in the last component, unless the flags say otherwise
} SystemCall;

extern const SystemCall SYSTEM_CALLS[];
extern const size_t SYSTEM_CALL_COUNT;

// A loop over the whole table.
#define FOR_EACH_SYSTEM_CALL(row) \
  for (const SystemCall *row = SYSTEM_CALLS; row < SYSTEM_CALLS + SYSTEM_CALL_COUNT; row++)

// The row's number in programs of an AUDIT_ARCH_ architecture, or NONE.
int number_on(unsigned architecture, const SystemCall *row);

static inline bool is_socket_call(const SystemCall *row) {
  return row->effect == CONNECTS || row->effect == SENDS_TO || row->effect == SENDS_MESSAGE;
}
