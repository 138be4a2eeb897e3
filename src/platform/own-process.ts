// What this process was started with, before Node changed it.
import { readFileSync } from 'node:fs';
import { attempt } from '../base/errors.js';
import { decode, isDamaged } from '../text/bytes.js';

const procList = (name: string): string[] | undefined =>
  attempt(() =>
    decode(readFileSync(`/proc/self/${name}`))
      .split('\0')
      .slice(0, -1),
  );

export function exactArguments(): string[] {
  const given = process.argv.slice(2);
  return given.some(isDamaged) ? (procList('cmdline')?.slice(-given.length) ?? given) : given;
}

/** As NAME=value. */
export const environmentList = (environment: Record<string, string | undefined>): string[] =>
  Object.entries(environment).flatMap(([name, value]) =>
    value === undefined ? [] : [`${name}=${value}`],
  );

export const exactEnvironment = (): string[] => procList('environ') ?? environmentList(process.env);

export function lookUp(environment: readonly string[], name: string): string | undefined {
  return environment.find((entry) => entry.startsWith(`${name}=`))?.slice(name.length + 1);
}

export function withVariables(
  environment: readonly string[],
  variables: Record<string, string>,
): string[] {
  const kept = environment.filter(
    (entry) => !Object.hasOwn(variables, entry.slice(0, entry.indexOf('='))),
  );
  return [...kept, ...environmentList(variables)];
}

/** Node raises its soft limit on open files at start; the parent's is the best guess at what it was. 0 if unknown. */
export function originalOpenFiles(): number {
  const limits = attempt(() => readFileSync(`/proc/${process.ppid}/limits`, 'latin1'));
  return Number(/^Max open files +(\d+)/m.exec(limits ?? '')?.[1] ?? 0);
}

let boot: string | undefined;

/** Changes when the machine restarts. Empty where that cannot be known. */
export const bootId = (): string =>
  (boot ??= attempt(() => readFileSync('/proc/sys/kernel/random/boot_id', 'latin1').trim()) ?? '');
