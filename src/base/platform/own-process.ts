// What this process was started with, before Node changed it, and environments as lists.
import { isDamaged } from '../text/bytes.js';
import { isWindows } from './index.js';
import { readProcList, readProcText } from './linux.js';

export { bootId } from './identity.js';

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
