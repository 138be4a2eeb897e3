// Tells this boot from the last, and a process from a later one with the same id.
#include <stdio.h>

#include "commands.h"

#include <winternl.h>

// What SystemTimeOfDayInformation gives. Microsoft's header leaves the fields unnamed.
struct time_of_day {
  LARGE_INTEGER boot_time;
  LARGE_INTEGER current_time;
  LARGE_INTEGER time_zone_bias;
  ULONG time_zone_id;
  ULONG reserved;
  ULONGLONG boot_time_bias;
  ULONGLONG sleep_time_bias;
};

int print_boot_id(void) {
  struct time_of_day times = {0};
  NTSTATUS status =
      NtQuerySystemInformation(SystemTimeOfDayInformation, &times, sizeof times, NULL);
  if (status < 0) {
    SetLastError(RtlNtStatusToDosError(status));
    return fail("NtQuerySystemInformation");
  }
  // Setting the clock moves the boot time, and adds as much to its bias.
  printf("%llu\n", (ULONGLONG)times.boot_time.QuadPart - times.boot_time_bias);
  return 0;
}

int print_start_time(DWORD pid) {
  HANDLE process = OpenProcess(PROCESS_QUERY_LIMITED_INFORMATION, FALSE, pid);
  if (!process) return fail("OpenProcess");

  FILETIME created, exited, kernel, user;
  if (!GetProcessTimes(process, &created, &exited, &kernel, &user)) return fail("GetProcessTimes");
  printf("%llu\n", (ULONGLONG)created.dwHighDateTime << 32 | created.dwLowDateTime);
  return 0;
}
