// Linked into the helper by scripts/sanitize.js. The helper has no stderr and no environment, and
// in a sandbox it cannot reach the host's files. So the sanitizers' reports go to the file REPORTS,
// which is opened at the start.
#include <fcntl.h>
#include <stdbool.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

// Above the descriptors that the helper closes.
enum { LOWEST_FD = 200 };

static int reports = -1;
static bool serves_files;

__attribute__((constructor)) static void open_reports(int count, char **arguments) {
  int fd = open(REPORTS, O_WRONLY | O_APPEND | O_CLOEXEC);
  if (fd >= 0) {
    reports = fcntl(fd, F_DUPFD_CLOEXEC, LOWEST_FD);
    close(fd);
  }
  serves_files = count > 2 && !strcmp(arguments[2], "files");
}

void __sanitizer_on_print(const char *text) {
  if (write(reports, text, strlen(text)) < 0) return;
}

// Only that mode lives long. The others leave their one request to the exit.
int __lsan_is_turned_off(void) {
  // whatif ends at this moment too. Its signal must not kill the helper halfway through the search,
  // which the sanitizer would report.
  prctl(PR_SET_PDEATHSIG, 0);
  return !serves_files;
}
