// What this process was started with, before Node changed it, and environments as lists.
import { existsSync, readdirSync } from 'node:fs';
import { attempt } from '../errors.js';
import { isDamaged } from '../text/bytes.js';
import { isLinux, isWindows } from './index.js';
import { readProcLink, readProcList, readProcText } from './linux.js';

export { bootId } from './identity.js';

/** By descriptor, what it is open on: a path, or a name such as "pipe:[123]". */
function openFiles(pid: number | 'self'): Map<number, string> {
  const files = new Map<number, string>();
  for (const name of attempt(() => readdirSync(`/proc/${pid}/fd`)) ?? []) {
    if (Number(name) <= 2) continue;
    // The listing's own descriptor is closed by now, and an error is slow to make.
    if (pid === 'self' && !existsSync(`/proc/self/fdinfo/${name}`)) continue;
    const target = readProcLink(`${pid}/fd/${name}`);
    if (target !== undefined) files.set(Number(name), target);
  }
  return files;
}

const isEventLoop = (target: string): boolean =>
  /^anon_inode:\[(eventpoll|eventfd|io_uring)\]$/.test(target);

/**
 * Those above 2, so that the command can have them. Node passes none of them on, and marks them
 * close-on-exec like its own. Call before anything is opened.
 */
export function inheritedDescriptors(): number[] {
  if (!isLinux) return [];
  const own = [...openFiles('self')];
  const targets = own.map(([, target]) => target);
  const parents = new Set(openFiles(process.ppid).values());

  // Node holds both ends of its own pipes. It also holds both ends of make's jobserver, but the
  // parent process has that one too.
  const isNodesPipe = (target: string): boolean =>
    target.startsWith('pipe:') &&
    targets.indexOf(target) !== targets.lastIndexOf(target) &&
    !parents.has(target);
  // Descriptors are handed out lowest first, so all below Node's first were there before.
  const nodesFirst = Math.min(...own.filter(([, target]) => isEventLoop(target)).map(([fd]) => fd));

  return own
    .filter(([fd, target]) => fd < nodesFirst || !(isEventLoop(target) || isNodesPipe(target)))
    .map(([fd]) => fd);
}

/** Node replaces bytes that are not UTF-8. Linux still has the originals. */
export function exactArguments(): string[] {
  const given = process.argv.slice(2);
  if (!given.some(isDamaged)) return given;
  return readProcList('self/cmdline')?.slice(-given.length) ?? given;
}

/** As NAME=value. */
export const environmentList = (environment: Record<string, string | undefined>): string[] =>
  Object.entries(environment).flatMap(([name, value]) =>
    value === undefined ? [] : [`${name}=${value}`],
  );

export const exactEnvironment = (): string[] =>
  readProcList('self/environ') ?? environmentList(process.env);

/** On Windows, Path and PATH are one variable. */
const keyOf = (name: string): string => (isWindows ? name.toUpperCase() : name);

/**
 * The first character may be "=": cmd.exe keeps each drive's directory in a variable like "=C:".
 */
export function nameIn(entry: string): string {
  const end = entry.indexOf('=', 1);
  return end < 0 ? '' : entry.slice(0, end);
}

export function lookUp(environment: readonly string[], name: string): string | undefined {
  const key = keyOf(name);
  return environment.find((entry) => keyOf(nameIn(entry)) === key)?.slice(name.length + 1);
}

export function withVariables(
  environment: readonly string[],
  variables: Record<string, string>,
): string[] {
  const replaced = new Set(Object.keys(variables).map(keyOf));
  const kept = environment.filter((entry) => !replaced.has(keyOf(nameIn(entry))));
  return [...kept, ...environmentList(variables)];
}

/** As `spawn` takes it. Of two entries for one variable, the last counts. */
export function environmentObject(environment: readonly string[]): Record<string, string> {
  const byKey = new Map<string, [name: string, value: string]>();
  for (const entry of environment) {
    const name = nameIn(entry);
    if (name !== '') byKey.set(keyOf(name), [name, entry.slice(name.length + 1)]);
  }
  return Object.fromEntries(byKey.values());
}

/**
 * Node raises its soft limit on open files at start. The parent's is the best guess at what it was.
 * Gives 0 if unknown, which the helper takes for "leave it".
 */
export function originalOpenFiles(): number {
  const limits = readProcText(`${process.ppid}/limits`) ?? '';
  return Number(/^Max open files +(\d+)/m.exec(limits)?.[1] ?? 0);
}
