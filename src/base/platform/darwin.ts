// What macOS does in its own way. It has no /proc, so its own programs are asked.
import { ask } from './ask.js';
import type { ProcessInfo, System } from './interface.js';

/** Not kern.boottime, which moves when the clock is set. */
function bootId(): string | undefined {
  return ask('/usr/sbin/sysctl', ['-n', 'kern.bootsessionuuid']).trim() || undefined;
}

/** `ps` prints a line such as "Ss   Thu Mar  7 09:41:00 2024". The state of a zombie is Z. */
function startTime(pid: number): string | undefined {
  const line = ask('/bin/ps', ['-o', 'state=', '-o', 'lstart=', '-p', String(pid)]);
  const date = /^\s*[^Z\s]\S*\s+(.+)/.exec(line)?.[1];
  if (date === undefined) return undefined;
  const milliseconds = Date.parse(`${date.trim()} UTC`);
  return Number.isNaN(milliseconds) ? undefined : String(milliseconds / 1000);
}

/** Clears the flags of `chflags`, and the ACL, which may deny deleting. -h follows no symlink. */
function unlock(path: string): void {
  ask('/usr/bin/chflags', ['-h', 'nouchg,nouappnd', path]);
  ask('/bin/chmod', ['-h', '-N', path]);
}

/** By process id, from `lsof -Fpn`: a line "p123" begins a process, and "n/path" names a file. */
export function parseDirectories(listing: string): Map<number, string> {
  const directories = new Map<number, string>();
  let pid = 0;
  for (const line of listing.split('\n')) {
    if (line.startsWith('p')) pid = Number(line.slice(1));
    if (line.startsWith('n')) directories.set(pid, line.slice(1));
  }
  return directories;
}

/** From lines of id, parent, state, and then the command line with the environment after it. */
export function parseProcesses(
  listing: string,
  directoryOf: (pid: number) => string | undefined,
): ProcessInfo[] {
  const lines = listing.matchAll(/^ *(\d+) +(\d+) +[^Z ]\S* +(\S+)(.*)$/gm);
  return [...lines].map(([, pid, parent, program = '', rest = '']) => ({
    pid: Number(pid),
    parent: Number(parent),
    name: program.slice(program.lastIndexOf('/') + 1),
    hasAnyVariable: (entries) => entries.some((entry) => `${rest} `.includes(` ${entry} `)),
    directory: () => directoryOf(Number(pid)),
  }));
}

function listProcesses(): ProcessInfo[] {
  const listing = ask('/bin/ps', ['-axwwE', '-o', 'pid=,ppid=,state=,command=']);
  const user = String(process.getuid?.());
  const directories = parseDirectories(
    ask('/usr/sbin/lsof', ['-w', '-a', '-d', 'cwd', '-u', user, '-Fpn']),
  );
  return parseProcesses(listing, (pid) => directories.get(pid));
}

export const darwin: System = {
  bootId,
  startTime,
  // -c calls clonefile(2). Off APFS, some versions of cp then fail instead of copying.
  cpFlags: [['-c', '-RpP'], ['-RpP']],
  cloneFlag: '-c',
  // It takes `._x` beside `x` for the AppleDouble file that holds the attributes of `x`.
  seekWhence: { data: 4, hole: 3 },
  cpMaySkip: (name) => name.startsWith('._'),
  unlock,
  listProcesses,
  deviceNumbers: (rdev) => [(rdev >> 24n) & 0xffn, rdev & 0xffffffn],
};
