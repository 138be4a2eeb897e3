// Picks the system calls that may meet a limit of the sandbox, and passes each to its handler: see
// obstacles.h.
#include "obstacles.h"

#include <netinet/in.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include "../common/base.h"
#include "../common/bpf.h"
#include "../common/report.h"

enum { MOST_REPORTS = 2000, SOCKET_TYPE_MASK = 0xf };

static void notify_if_argument(int number, int argument, unsigned value) {
  int call = bpf_begin_if(number);
  bpf_load(CALL_ARGUMENT(argument));
  bpf_return_if(value, NOTIFY);
  bpf_return(ALLOW);
  bpf_end_if(call);
}

// A filter cannot read the address. Its size tells TCP and UDP, which must not be slowed.
static void filter_connect(void) {
  int call = bpf_begin_if(SYS_connect);
  bpf_load(CALL_ARGUMENT(2));
  bpf_return_if(sizeof(struct sockaddr_in), ALLOW);
  bpf_return_if(sizeof(struct sockaddr_in6), ALLOW);
  bpf_return_if(sizeof(struct sockaddr_storage), ALLOW);
  bpf_return(NOTIFY);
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
  if (confinement.has_overlays) filter_connect();
  filter_flock();
  if (confinement.ignores_setuid || confinement.has_own_network) filter_raw_socket();
  if (confinement.ignores_setuid) filter_signs_of_setuid();
}

static int compare_texts(const void *one, const void *other) {
  return strcmp(one, other);
}

// True only the first time for each pair, and never past the limit.
static bool is_news(const char *event, const char *subject) {
  static void *reported;
  static int count;
  if (count == MOST_REPORTS) return false;
  char key[PATH_MAX + 32];
  snprintf(key, sizeof key, "%s %s", event, subject);
  if (tfind(key, &reported, compare_texts)) return false;
  checked(tsearch(checked(strdup(key)), &reported, compare_texts));
  count++;
  return true;
}

void report_obstacle(const char *event, const char *path) {
  if (!is_news(event, path)) return;
  report_text(event, "path", path);
  flush_output();
}

static void report_lock(const Notification *call) {
  char link[PROC_LINK_MAX], path[PATH_MAX];
  snprintf(link, sizeof link, "/proc/%u/fd/%d", call->pid, (int)call->data.args[0]);
  ssize_t length = readlink(link, path, sizeof path - 1);
  if (length <= 0) return;
  path[length] = 0;
  struct stat st;
  if (!is_news("locking", path) || stat(link, &st)) return;

  char file[48];
  snprintf(file, sizeof file, "%llu:%llu", (unsigned long long)st.st_dev,
           (unsigned long long)st.st_ino);
  begin_event("locking");
  add_text("path", path);
  add_text("file", file);
  end_event();
  flush_output();
}

bool meet_obstacle(int listener, const Notification *call, Confinement confinement) {
  if (call->data.arch != NATIVE_ARCHITECTURE) return false;
  switch (call->data.nr) {
    case SYS_flock:
      report_lock(call);
      return false;
    case SYS_socket:
      if (confinement.has_own_network && give_ping_socket(listener, call)) return true;
      break;
    case SYS_connect:
      if (confinement.ignores_setuid) report_if_unprivileged(call);
      return confinement.has_overlays && meet_socket_behind_overlay(listener, call);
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
