// What macOS does in its own way. It has no /proc, so its own programs are asked.
import { ask } from './ask.js';
import type { System } from './system.js';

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

export const darwin: System = {
  bootId,
  startTime,
  // -c clones. Across volumes, and on any filesystem but APFS, some versions fail instead of copying.
  cpFlags: [['-cRpP'], ['-RpP']],
  // It takes `._x` beside `x` for the AppleDouble file that holds the attributes of `x`.
  cpMaySkip: (name) => name.startsWith('._'),
  deviceNumbers: (rdev) => [(rdev >> 24n) & 0xffn, rdev & 0xffffffn],
};
