// Picks the system calls that may meet a limit of the sandbox, and passes each to its handler: see
// obstacles.h.
#include "obstacles.h"

#include <stdio.h>
#include <sys/file.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include "../common/base.h"
#include "../common/bpf.h"
#include "../common/report.h"
#include "../peers/peers.h"

enum { SOCKET_TYPE_MASK = 0xf, LOOK_EVERY_MS = 250 };

static void notify_if_argument(int number, int argument, unsigned value) {
  int call = bpf_begin_if(number);
  bpf_load(CALL_ARGUMENT(argument));
  bpf_return_if(value, NOTIFY);
  bpf_return(ALLOW);
  bpf_end_if(call);
}

static void filter_flock(void) {
  int call = bpf_begin_if(SYS_flock);
  bpf_load(CALL_ARGUMENT(1));
  bpf_mask(LOCK_UN);
  bpf_return_if(LOCK_UN, ALLOW);
  bpf_return(NOTIFY);
  bpf_end_if(call);
}

static void filter_raw_socket(void) {
  int call = bpf_begin_if(SYS_socket);
  bpf_load(CALL_ARGUMENT(0));
  bpf_return_if(AF_NETLINK, ALLOW);
  bpf_load(CALL_ARGUMENT(1));
  bpf_mask(SOCKET_TYPE_MASK);
  bpf_return_if(SOCK_RAW, NOTIFY);
  bpf_return(ALLOW);
  bpf_end_if(call);
}

// To stop every exec would slow every build. But a setuid program soon gives itself away: sudo asks
// for no_new_privs before it gives up, or in older versions lifts its limit on processes. Others
// try to become root, or look up the user, which begins with a connect.
static void filter_signs_of_setuid(void) {
  notify_if_argument(SYS_prctl, 0, PR_GET_NO_NEW_PRIVS);
  notify_if_argument(SYS_setuid, 0, 0);
  notify_if_argument(SYS_setresuid, 1, 0);

  int call = bpf_begin_if(SYS_prlimit64);
  bpf_load(CALL_ARGUMENT(2));
  bpf_return_if(0, ALLOW);
  bpf_load(CALL_ARGUMENT(1));
  bpf_return_if(RLIMIT_NPROC, NOTIFY);
  bpf_return(ALLOW);
  bpf_end_if(call);
}

void filter_obstacles(Confinement confinement) {
  if (confinement.has_own_network)
    bpf_return_if(SYS_connect, NOTIFY);
  else
    filter_peers(NATIVE_ARCHITECTURE);
  filter_flock();
  if (confinement.ignores_setuid || confinement.has_own_network) filter_raw_socket();
  if (confinement.ignores_setuid) filter_signs_of_setuid();
}

static void report_lock(const Notification *call) {
  char link[PROC_LINK_MAX], path[PATH_MAX];
  snprintf(link, sizeof link, "/proc/%u/fd/%d", call->pid, (int)call->data.args[0]);
  ssize_t length = readlink(link, path, sizeof path - 1);
  if (length <= 0) return;
  path[length] = 0;
  struct stat st;
  bool is_shared = call->data.args[1] & LOCK_SH;
  if (!is_news(is_shared ? "sharing" : "locking", path) || stat(link, &st)) return;

  char file[48];
  snprintf(file, sizeof file, "%llu:%llu", (unsigned long long)st.st_dev,
           (unsigned long long)st.st_ino);
  begin_event("locking");
  add_text("path", path);
  add_text("file", file);
  if (is_shared) put_raw(",\"shared\":true");
  end_event();
  flush_output();
}

// False for a socket file behind a fence, which its guard judges.
static bool meet_socket_call(int listener, const Notification *call, Confinement confinement) {
  Destination destination;
  int answer = LEAVE_TO_KERNEL;
  if (read_destination(call, 0, &destination) && socket_file_of(&destination)) {
    if (confinement.ignores_setuid) report_if_unprivileged(call);
    if (!confinement.has_overlays) return false;
    answer = meet_socket_behind_overlay(listener, call, &destination);
  } else if (!confinement.has_own_network) {
    answer = judge_peers(listener, call, !confinement.has_overlays, confinement.is_cut_off);
  }
  answer_call(listener, call, answer);
  return true;
}

int look_for_obstacles(void) {
  report_lost_datagrams();
  int wait = check_room();
  // A refused write waits in the buffer, since there may be thousands.
  flush_output();
  return wait < LOOK_EVERY_MS ? wait : LOOK_EVERY_MS;
}

bool meet_obstacle(int listener, const Notification *call, Confinement confinement) {
  if (count_destinations(call) > 0) return meet_socket_call(listener, call, confinement);
  if (call->data.arch != NATIVE_ARCHITECTURE) return false;
  switch (call->data.nr) {
    case SYS_flock:
      report_lock(call);
      return false;
    case SYS_socket:
      if (confinement.has_own_network && give_ping_socket(listener, call)) return true;
      break;
    case SYS_prctl:
    case SYS_prlimit64:
    case SYS_setresuid:
    case SYS_setuid:
      break;
    default:
      return false;
  }
  if (confinement.ignores_setuid) report_if_unprivileged(call);
  return false;
}
