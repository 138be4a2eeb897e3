// What Linux does in its own way. Most of it is read from /proc.
import { closeSync, openSync, readdirSync, readFileSync, readlinkSync, readSync } from 'node:fs';
import { attempt } from '../errors.js';
import { decode } from '../text/bytes.js';
import { isLinux } from './index.js';
import type { ProcessInfo, System } from './interface.js';

/** A file below /proc. Off Linux there is none: anybody can make C:\proc\self\environ. */
export function readProc(path: string): Buffer | undefined {
  return isLinux ? attempt(() => readFileSync(`/proc/${path}`)) : undefined;
}

export const readProcText = (path: string): string | undefined =>
  readProc(path)?.toString('latin1');

let lineBuffer: Buffer | undefined;

/** For a file of one short line, such as `stat`. A pause reads that of every process and thread. */
export function readProcLine(path: string): string | undefined {
  if (!isLinux) return undefined;
  return attempt(() => {
    const fd = openSync(`/proc/${path}`, 'r');
    try {
      lineBuffer ??= Buffer.allocUnsafe(2048);
      return lineBuffer.toString('utf8', 0, readSync(fd, lineBuffer));
    } finally {
      closeSync(fd);
    }
  });
}

/** The items of a file such as `cmdline`, each of which ends in a NUL byte. */
export function readProcList(path: string): string[] | undefined {
  const bytes = readProc(path);
  return bytes && decode(bytes).split('\0').slice(0, -1);
}

export function readProcLink(path: string): string | undefined {
  return isLinux ? attempt(() => decode(readlinkSync(`/proc/${path}`, 'buffer'))) : undefined;
}

/** The names in a directory below /proc. None if its process has ended, or is closed to us. */
export const listProc = (path: string): string[] =>
  (isLinux ? attempt(() => readdirSync(`/proc/${path}`)) : undefined) ?? [];

export interface ProcessStatus {
  name: string;
  parent: number;
  /** In clock ticks since the boot. */
  startTime: string | undefined;
}

/** Undefined if the process has ended, even if it is still a zombie. See proc_pid_stat(5). */
export function processStatus(pid: number): ProcessStatus | undefined {
  const stat = readProcLine(`${pid}/stat`);
  if (stat === undefined) return undefined;
  // The name stands in parentheses, and may hold spaces and parentheses itself.
  const nameEnd = stat.lastIndexOf(')');
  const fields = stat.slice(nameEnd + 2).split(' ', 20);
  if (fields[0] === 'Z') return undefined;
  return {
    name: stat.slice(stat.indexOf('(') + 1, nameEnd),
    parent: Number(fields[1]),
    startTime: fields[19],
  };
}

function describeProcess(pid: number): ProcessInfo[] {
  const status = processStatus(pid);
  if (!status) return [];
  const hasAnyVariable = (entries: readonly string[]): boolean =>
    readProcList(`${pid}/environ`)?.some((entry) => entries.includes(entry)) ?? false;
  const directory = (): string | undefined => readProcLink(`${pid}/cwd`);
  return [{ pid, parent: status.parent, name: status.name, hasAnyVariable, directory }];
}

function listProcesses(): ProcessInfo[] {
  const pids = listProc('').filter((name) => /^\d+$/.test(name));
  return pids.flatMap((pid) => describeProcess(Number(pid)));
}

export const linux: System = {
  bootId: () => readProcText('sys/kernel/random/boot_id')?.trim(),
  startTime: (pid) => processStatus(pid)?.startTime,
  // BusyBox has no long options.
  cpFlags: [['-a', '--reflink=auto'], ['-a']],
  seekWhence: { data: 3, hole: 4 },
  cpMaySkip: () => false,
  // A copy never has the immutable flag.
  unlock: () => {},
  listProcesses,
  deviceNumbers: (rdev) => [(rdev >> 8n) & 0xfffn, (rdev & 0xffn) | ((rdev >> 12n) & 0xfff00n)],
};
