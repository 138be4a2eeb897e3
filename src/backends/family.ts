// Finds a command's processes among all those of a Unix machine. Nobody adopts its orphans, so
// they are known by what they have inherited.
import { attempt } from '../base/errors.js';
import { isBelow } from '../base/paths.js';
import { system } from '../base/platform/system.js';
import type { ProcessInfo } from '../base/platform/interface.js';
import type { Running } from './backend.js';

const INIT = 1;

/** What a command's processes are known by. The watchdog gets it as JSON. */
export interface Family {
  /** The run's directory. */
  run: string;
  /** Variables that no other process has, as NAME=value. */
  marks: string[];
  /** The command's own process, while it runs. Afterwards its id may be another's. */
  root?: number | undefined;
}

/** Those that lead into the run's directory. Not PWD: so does that of a user who looks in there. */
export function marksIn(environment: readonly string[], run: string): string[] {
  return environment.filter((entry) => {
    const value = entry.slice(entry.indexOf('=') + 1);
    return isBelow(value, run) && !/^(OLD)?PWD=/.test(entry);
  });
}

export function pickFamily(processes: readonly ProcessInfo[], family: Family): ProcessInfo[] {
  // macOS may keep the environment of its own programs from `ps`, hence the directory.
  const isOrphanInClone = (each: ProcessInfo): boolean =>
    each.parent === INIT && isBelow(each.directory() ?? '', family.run);
  const members = new Set(
    processes.filter(
      (each) =>
        each.pid === family.root || each.hasAnyVariable(family.marks) || isOrphanInClone(each),
    ),
  );
  // A Set's iterator also visits what is added meanwhile, so this finds all descendants.
  for (const member of members) {
    for (const each of processes) if (each.parent === member.pid) members.add(each);
  }
  return [...members];
}

/** Sends the signals, if any, to each process of the family. Gives those processes. */
export function signalFamily(family: Family, ...signals: NodeJS.Signals[]): ProcessInfo[] {
  const members = pickFamily(system.listProcesses(), family);
  for (const signal of signals) {
    // It may have ended meanwhile.
    for (const { pid } of members) attempt(() => process.kill(pid, signal));
  }
  return members;
}

/** One command, with all that it starts. */
export type Processes = Pick<Running, 'helperPid' | 'commandPid'>;

/** `family` finds the orphans of a command that has no helper. Parents come first. */
export function processesOf(trees: readonly Processes[], family?: Family): ProcessInfo[] {
  const all = system.listProcesses();
  const childrenOf = (pid: number | undefined): ProcessInfo[] =>
    all.filter(({ parent }) => parent === pid);
  // The helper and its child, which answers the command's system calls, are not the command's.
  const found = trees.flatMap(({ helperPid, commandPid }) =>
    family && helperPid === undefined
      ? pickFamily(all, { ...family, root: commandPid })
      : childrenOf(helperPid).flatMap(({ pid }) => childrenOf(pid)),
  );
  const pids = new Set(found.map(({ pid }) => pid));
  const members = new Set(found.filter(({ parent }) => !pids.has(parent)));
  // A Set's iterator also visits what is added meanwhile.
  for (const { pid } of members) for (const child of childrenOf(pid)) members.add(child);
  return [...members];
}
