// Waits for the processes that outlive a command, for as long as they are at work: the `xz` of
// `tee >(xz > file)`, or git's gc. Those that only sit there, such as a daemon, are not waited for.
import { isatty } from 'node:tty';
import type { Leftover } from '../../backends/backend.js';
import { type Activity, activityOf } from '../../base/platform/activity.js';
import { readProcLink } from '../../base/platform/linux.js';
import { sleep } from '../../base/progress.js';

const LOOK_EVERY_MS = 150;
/** A daemon's timers take less of the processor than this. */
const BUSY_SHARE = 0.15;
/** How long a process may do nothing before it counts as idle; and one that has work in hand. */
const PATIENCE_MS = { idle: 4000, stalled: 10_000 };
/** Where nobody can press Ctrl-C. */
const LONGEST_WAIT_MS = 10 * 60_000;
const TELL_AFTER_MS = 500;

type Sample = Leftover & Activity;

export interface LeftoverWatch {
  list: () => Promise<Leftover[]>;
  /** Aborts when they have all ended, or somebody does not want to wait. */
  signal: AbortSignal;
  /** Is told once, if the wait is long enough to notice. */
  onWaiting: (names: string[]) => void;
}

async function sample({ list }: LeftoverWatch): Promise<Sample[]> {
  return (await list()).map((each) => ({ ...each, ...activityOf(each.pid) }));
}

/** Without those that serve, and their parents and children, which are part of the service. */
function withoutServers(all: readonly Sample[]): Sample[] {
  const byPid = new Map(all.map((each) => [each.pid, each]));
  const lineOf = (each: Sample | undefined): Sample[] =>
    each ? [each, ...lineOf(byPid.get(each.parent))] : [];
  const servers = all.filter((each) => each.isServer());
  const above = new Set(servers.flatMap(lineOf));
  return all.filter(
    (each) => !above.has(each) && !lineOf(each).some((member) => servers.includes(member)),
  );
}

const sum = (samples: readonly Sample[], key: 'processorMs' | 'writes'): number =>
  samples.reduce((total, each) => total + each[key], 0);

/** On a busy machine a process gets little of the processor, and is still seen to want it. */
function isBusy(before: readonly Sample[], now: readonly Sample[], elapsedMs: number): boolean {
  if (sum(now, 'processorMs') - sum(before, 'processorMs') > BUSY_SHARE * elapsedMs) return true;
  return [before, now].every((samples) => samples.some(({ isRunnable }) => isRunnable));
}

const hasParentIn = (all: readonly Sample[], { parent }: Sample): boolean =>
  all.some(({ pid }) => pid === parent);

/**
 * Those that have done nothing since `atRest`, and yet have work in hand: input that they have not
 * read to its end, a script that goes on after a sleep, or a file that is half written.
 */
function findStalled(atRest: readonly Sample[], now: readonly Sample[]): Sample[] {
  const openPipes = new Set([readProcLink('self/fd/0'), ...now.flatMap(({ outputs }) => outputs)]);
  return now.filter((each) => {
    if (each.input !== undefined && !openPipes.has(each.input)) return true;
    if (!atRest.some(({ pid }) => pid === each.pid)) return false;
    return each.name === 'sleep' ? hasParentIn(now, each) : each.sleepsOverFile();
  });
}

const namesOf = (samples: readonly Sample[]): string[] => samples.map(({ name }) => name);

/** Gives the names of the processes that would be ended at their work, if that were done now. */
export async function waitForWork(watch: LeftoverWatch): Promise<string[]> {
  const started = performance.now();
  let before = await sample(watch);
  let rest = { since: started, samples: before };
  let lookedAt = started;
  let hasTold = false;
  while (before.length > 0) {
    await sleep(LOOK_EVERY_MS);
    if (watch.signal.aborted) return namesOf(before);
    const all = await sample(watch);
    const now = performance.now();
    // A `sleep` that nobody waits for leads to nothing.
    const others = withoutServers(all).filter(
      (each) => each.name !== 'sleep' || hasParentIn(all, each),
    );
    const hasWritten = others.some(
      ({ pid, writes }) => writes !== (before.find((each) => each.pid === pid)?.writes ?? 0),
    );
    const isAtWork = hasWritten || isBusy(before, all, now - lookedAt);
    if (isAtWork) rest = { since: now, samples: all };
    else if (others.length === 0) return [];

    if (now - started > LONGEST_WAIT_MS && !isatty(2)) return namesOf(all);
    if (now - rest.since > PATIENCE_MS.idle) {
      const stalled = findStalled(rest.samples, others);
      if (stalled.length === 0 || now - rest.since > PATIENCE_MS.stalled) return namesOf(stalled);
    }
    if (!hasTold && now - started > TELL_AFTER_MS && all.length > 0) {
      hasTold = true;
      watch.onWaiting(namesOf(all));
    }
    [before, lookedAt] = [all, now];
  }
  return [];
}
