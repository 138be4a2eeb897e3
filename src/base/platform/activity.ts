// What a process is doing at this moment, as far as the system tells.
import { lstatSync, statSync } from 'node:fs';
import { attempt } from '../errors.js';
import { ask } from './ask.js';
import { isLinux, isWindows } from './index.js';
import { listProc, readProcLine, readProcLink, readProcText } from './linux.js';

export interface Activity {
  /** So far. */
  processorMs: number;
  isRunnable: boolean;
  /** Changes when it writes. */
  writes: number;
  /** The pipe that is its stdin, and its other pipes. */
  input: string | undefined;
  outputs: string[];
  isServer(): boolean;
  /** Whether it sleeps for a set time, and is a script or has a file open for writing. */
  isPausing(): boolean;
  commandLine(): string;
}

/** The fields after the name, from the state on. See proc_pid_stat(5). */
function statFields(path: string): string[] | undefined {
  const stat = readProcLine(`${path}/stat`);
  return stat?.slice(stat.lastIndexOf(')') + 2).split(' ');
}

/** The state of each of its threads, as a letter. */
export const threadStates = (pid: number): string[] =>
  listProc(`${pid}/task`).flatMap((thread) => statFields(`${pid}/task/${thread}`)?.[0] ?? []);

/** By descriptor, a path or a name such as "socket:[123]". */
export function openFiles(pid: number): Map<number, string> {
  const descriptors = listProc(`${pid}/fd`);
  return new Map(descriptors.map((fd) => [Number(fd), readProcLink(`${pid}/fd/${fd}`) ?? '']));
}

/** An event loop wakes itself with writes of 8 bytes, so only others move this number. */
function writesOf(pid: number): number {
  const io = readProcText(`${pid}/io`) ?? '';
  const [, bytes = 0, calls = 0] = /wchar: (\d+)[^]*syscw: (\d+)/.exec(io) ?? [];
  return Number(bytes) - 8 * Number(calls);
}

const LISTENING_TCP = /^ *\d+: \S+ \S+ 0A(?: +\S+){5} +(\d+)/gm;
const LISTENING_UNIX = /^\S+ \S+ \S+ 00010000 \S+ \S+ +(\d+)/gm;
const BOUND_UDP = /^ *\d+: \S+ \S+ 07(?: +\S+){5} +(\d+)/gm;

function listens(pid: number, files: ReadonlySet<string>): boolean {
  if (![...files].some((file) => file.startsWith('socket:'))) return false;
  const has = (row: RegExp, ...tables: string[]): boolean =>
    tables.some((table) =>
      [...(readProcText(`${pid}/net/${table}`) ?? '').matchAll(row)].some(([, inode]) =>
        files.has(`socket:[${inode}]`),
      ),
    );
  return (
    has(LISTENING_UNIX, 'unix') ||
    has(LISTENING_TCP, 'tcp', 'tcp6') ||
    has(BOUND_UDP, 'udp', 'udp6')
  );
}

/** The link in /proc has the owner's write bit if the file is open for writing. */
function isWritingFile(pid: number, fd: number): boolean {
  const link = `/proc/${pid}/fd/${fd}`;
  return attempt(() => (lstatSync(link).mode & 0o200) !== 0 && statSync(link).isFile()) ?? false;
}

const INTERPRETER = /\/(python|perl|php)[\d.]*$/;

/** The processor time of its own, and of the children that it has waited for. */
const TIME_FIELDS = [11, 12, 13, 14];
const MS_A_TICK = 10;

/** `ps` prints a line such as "R+   1:02.35". Of a process on Windows, nothing is known. */
function activityFromPs(pid: number): Activity {
  const line = isWindows ? '' : ask('/bin/ps', ['-o', 'state=,time=', '-p', String(pid)]);
  const [, state = '', minutes = 0, seconds = 0] = /(\S+) +(\d+):([\d.]+)/.exec(line) ?? [];
  return {
    processorMs: 1000 * (60 * Number(minutes) + Number(seconds)),
    isRunnable: /^[RUD]/.test(state),
    writes: 0,
    input: undefined,
    outputs: [],
    isServer: () => false,
    isPausing: () => false,
    commandLine: () => (isWindows ? '' : ask('/bin/ps', ['-wwo', 'command=', '-p', String(pid)])),
  };
}

export function activityOf(pid: number): Activity {
  if (!isLinux) return activityFromPs(pid);
  const fields = statFields(String(pid)) ?? [];
  const files = openFiles(pid);
  const pipes = [...files].filter(([, file]) => file.startsWith('pipe:'));
  return {
    processorMs:
      MS_A_TICK * TIME_FIELDS.reduce((sum, index) => sum + Number(fields[index] ?? 0), 0),
    isRunnable: threadStates(pid).some((state) => 'RD'.includes(state)),
    writes: writesOf(pid),
    input: pipes.find(([fd]) => fd === 0)?.[1],
    outputs: pipes.filter(([fd]) => fd !== 0).map(([, pipe]) => pipe),
    isServer: () => listens(pid, new Set(files.values())),
    isPausing: () =>
      /nanosleep/.test(readProcText(`${pid}/wchan`) ?? '') &&
      (INTERPRETER.test(readProcLink(`${pid}/exe`) ?? '') ||
        [...files.keys()].some((fd) => fd > 2 && isWritingFile(pid, fd))),
    commandLine: () => readProcText(`${pid}/cmdline`)?.replaceAll('\0', ' ') ?? '',
  };
}
