// Holds the job object of one command. See src/backends/fence/windows/job.ts.
//
// It prints "ready" once the process is in the job. For each line on stdin it prints the programs
// that run there, each followed by "/". At the end of stdin it ends them all.
#include <stdio.h>
#include <wchar.h>

#include "commands.h"

// A job may hold more. They are ended all the same, but not named or waited for.
#define MOST_LISTED 1024
#define END_TIMEOUT_MS 5000
#define LONGEST_PATH 32768

// Opens the processes of the job, and gives how many.
static DWORD open_members(HANDLE job, HANDLE members[MOST_LISTED]) {
  static union {
    JOBOBJECT_BASIC_PROCESS_ID_LIST list;
    ULONG_PTR room[MOST_LISTED + 1];
  } buffer;
  BOOL listed =
      QueryInformationJobObject(job, JobObjectBasicProcessIdList, &buffer, sizeof buffer, NULL);
  if (!listed && GetLastError() != ERROR_MORE_DATA) return 0;

  // The list's own array is declared with one element.
  const ULONG_PTR *ids = buffer.room + 1;
  DWORD count = 0;
  for (DWORD i = 0; i < buffer.list.NumberOfProcessIdsInList && i < MOST_LISTED; i++) {
    // It may have ended meanwhile.
    HANDLE process = OpenProcess(SYNCHRONIZE | PROCESS_QUERY_LIMITED_INFORMATION, FALSE, ids[i]);
    if (process) members[count++] = process;
  }
  return count;
}

static void print_name(HANDLE process) {
  static wchar_t path[LONGEST_PATH];
  DWORD length = LONGEST_PATH;
  if (!QueryFullProcessImageNameW(process, 0, path, &length)) return;

  const wchar_t *separator = wcsrchr(path, L'\\');
  const wchar_t *name = separator ? separator + 1 : path;
  char utf8[4 * MAX_PATH];
  if (WideCharToMultiByte(CP_UTF8, 0, name, -1, utf8, sizeof utf8, NULL, NULL)) printf("%s/", utf8);
}

static void print_members(HANDLE job) {
  HANDLE members[MOST_LISTED];
  DWORD count = open_members(job, members);
  for (DWORD i = 0; i < count; i++) {
    if (WaitForSingleObject(members[i], 0) == WAIT_TIMEOUT) print_name(members[i]);
    CloseHandle(members[i]);
  }
  putchar('\n');
  fflush(stdout);
}

// A process that is being ended still holds its files, so each is waited for.
static int end_members(HANDLE job) {
  HANDLE members[MOST_LISTED];
  DWORD count = open_members(job, members);
  if (!TerminateJobObject(job, 1)) return fail("TerminateJobObject");

  ULONGLONG deadline = GetTickCount64() + END_TIMEOUT_MS;
  for (DWORD i = 0; i < count; i++) {
    ULONGLONG now = GetTickCount64();
    WaitForSingleObject(members[i], now < deadline ? deadline - now : 0);
  }
  return 0;
}

int run_job(DWORD pid) {
  HANDLE job = CreateJobObjectW(NULL, NULL);
  if (!job) return fail("CreateJobObject");

  // The processes also end if this helper is killed. No flag lets one of them leave the job.
  JOBOBJECT_EXTENDED_LIMIT_INFORMATION limits = {0};
  limits.BasicLimitInformation.LimitFlags = JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE;
  if (!SetInformationJobObject(job, JobObjectExtendedLimitInformation, &limits, sizeof limits))
    return fail("SetInformationJobObject");

  HANDLE process = OpenProcess(PROCESS_SET_QUOTA | PROCESS_TERMINATE, FALSE, pid);
  if (!process) return fail("OpenProcess");
  if (!AssignProcessToJobObject(job, process)) return fail("AssignProcessToJobObject");
  CloseHandle(process);
  puts("ready");
  fflush(stdout);

  for (int character = getchar(); character != EOF; character = getchar()) {
    if (character == '\n') print_members(job);
  }
  return end_members(job);
}
