// Pauses every process of a sandbox, for a checkpoint or a rewind.
//
// A shell would take a stopped child for a suspended job. So each parent is stopped before its
// children, and goes on after them, and none ever finds a child stopped.
import { codeOf, WhatifError } from '../../base/errors.js';
import { sleep } from '../../base/progress.js';
import { type Family, type Processes, processesOf } from '../../backends/family.js';
import { threadStates } from '../../base/platform/activity.js';
import { isLinux } from '../../base/platform/index.js';
import type { ProcessInfo } from '../../base/platform/interface.js';
import { visible } from '../../base/text/quote.js';

/** A process stops only when its system call is done, which may be a long write. */
const PATIENCE_MS = 30_000;
/** Where no state can be read. */
const SETTLE_MS = 5;

/** The states of proc_pid_stat(5). A tracer may let a thread go on at any moment. */
const STOPPED_OR_GONE = 'TZX';
const AT_REST = `${STOPPED_OR_GONE}t`;

const hasEveryThreadIn = (states: string, pid: number): boolean =>
  threadStates(pid).every((state) => states.includes(state));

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
      const members = processesOf(trees, family).filter(({ pid }) => !seen.has(pid));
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
