// Pauses every process of a sandbox, for a checkpoint or a rewind.
//
// A shell would take a stopped child for a suspended job. So each parent is stopped before its
// children, and goes on after them, and none ever finds a child stopped.
import { attempt, codeOf, WhatifError } from '../../base/errors.js';
import { sleep } from '../../base/progress.js';
import type { Running } from '../../backends/backend.js';
import { type Family, pickFamily } from '../../backends/fence/family.js';
import { listNames } from '../../base/fs/names.js';
import { isLinux } from '../../base/platform/index.js';
import { readProcText } from '../../base/platform/linux.js';
import { type ProcessInfo, system } from '../../base/platform/system.js';
import { visible } from '../../base/text/quote.js';

/** One command, with all that it starts. */
export type Processes = Pick<Running, 'helperPid' | 'commandPid'>;

/** A process stops only when its system call is done, which may be a long write. */
const PATIENCE_MS = 30_000;
/** Where no state can be read. */
const SETTLE_MS = 5;

/** `family` finds the orphans of a command that has no helper. Parents come first. */
function membersOf(trees: readonly Processes[], family: Family): ProcessInfo[] {
  const all = system.listProcesses();
  const childrenOf = (pid: number | undefined): ProcessInfo[] =>
    all.filter(({ parent }) => parent === pid);
  // The helper and its child, which answers the command's system calls, must go on.
  const found = trees.flatMap(({ helperPid, commandPid }) =>
    helperPid === undefined
      ? pickFamily(all, { ...family, root: commandPid })
      : childrenOf(helperPid).flatMap(({ pid }) => childrenOf(pid)),
  );
  const pids = new Set(found.map(({ pid }) => pid));
  const members = new Set(found.filter(({ parent }) => !pids.has(parent)));
  // A Set's iterator also visits what is added meanwhile.
  for (const { pid } of members) for (const child of childrenOf(pid)) members.add(child);
  return [...members];
}

/** The states of proc_pid_stat(5). A tracer may let a thread go on at any moment. */
const STOPPED_OR_GONE = 'TZX';
const AT_REST = `${STOPPED_OR_GONE}t`;

function hasEveryThreadIn(states: string, pid: number): boolean {
  return (attempt(() => listNames(`/proc/${pid}/task`)) ?? []).every((thread) => {
    const stat = readProcText(`${pid}/task/${thread}/stat`);
    return stat === undefined || states.includes(stat.charAt(stat.lastIndexOf(')') + 2));
  });
}

function send(pid: number, signal: 'SIGSTOP' | 'SIGCONT'): void {
  try {
    process.kill(pid, signal);
  } catch (error) {
    if (codeOf(error) !== 'ESRCH') throw error;
  }
}

async function untilStopped({ pid, name }: ProcessInfo, deadline: number): Promise<void> {
  if (!isLinux) return sleep(SETTLE_MS);
  while (!hasEveryThreadIn(AT_REST, pid)) {
    if (Date.now() > deadline) {
      throw new WhatifError('BUSY', `the process ${visible(name)} (${pid}) cannot be paused`, {
        hint: 'It may be waiting for a disk or a server. Try again later.',
      });
    }
    await sleep(1);
  }
}

/** Gives the function that lets them go on. What was stopped already stays so. */
export async function pauseAll(trees: readonly Processes[], family: Family): Promise<() => void> {
  const deadline = Date.now() + PATIENCE_MS;
  const seen = new Set<number>();
  const paused: number[] = [];
  const resume = (): void => {
    for (const pid of paused.splice(0).reverse()) send(pid, 'SIGCONT');
  };
  try {
    // Until no process has been started meanwhile.
    while (true) {
      const members = membersOf(trees, family).filter(({ pid }) => !seen.has(pid));
      if (members.length === 0) return resume;
      for (const member of members) {
        seen.add(member.pid);
        if (isLinux && hasEveryThreadIn(STOPPED_OR_GONE, member.pid)) continue;
        send(member.pid, 'SIGSTOP');
        paused.push(member.pid);
        await untilStopped(member, deadline);
      }
    }
  } catch (error) {
    resume();
    throw error;
  }
}
