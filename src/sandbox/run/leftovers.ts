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

/** An endless loop that only sleeps, and a sleep that nobody waits for. */
const SLEEPS_FOR_NOTHING =
  /\bwhile (:|true); *do sleep [\w.]+; *done|\bwhile sleep [\w.]+; *do (:|true); *done|\bsleep [\w.]+ *&(?![&>])/g;

/** Only its text can tell such a shell from one that counts to 100, and then writes. */
function sleepsForEver(shell: Sample): boolean {
  const script = shell.commandLine();
  const rest = script.replace(SLEEPS_FOR_NOTHING, '');
  return /\bwhile\b/.test(script) && !/\b(sleep|while|until|for)\b/.test(rest);
}

/** Those that go on after a sleep, their own or a child's: by pid, the name of what sleeps. */
function findPausing(all: readonly Sample[]): [pid: number, name: string][] {
  return all.flatMap((each): [number, string][] => {
    if (each.name !== 'sleep') return each.isPausing() ? [[each.pid, each.name]] : [];
    const shell = all.find(({ pid }) => pid === each.parent);
    return shell && !sleepsForEver(shell) ? [[shell.pid, each.name]] : [];
  });
}

/**
 * The names of those that do nothing, and yet have work in hand: they have been seen to pause, or
 * have input that they have not read to its end.
 */
function findStalled(paused: ReadonlyMap<number, string>, now: readonly Sample[]): string[] {
  const openPipes = new Set([readProcLink('self/fd/0'), ...now.flatMap(({ outputs }) => outputs)]);
  return now.flatMap(({ pid, name, input }) => {
    const hasInput = input !== undefined && !openPipes.has(input);
    return paused.get(pid) ?? (hasInput ? name : []);
  });
}

const namesOf = (samples: readonly Sample[]): string[] => samples.map(({ name }) => name);

/** Gives the names of the processes that would be ended at their work, if that were done now. */
export async function waitForWork(watch: LeftoverWatch): Promise<string[]> {
  const started = performance.now();
  let before = await sample(watch);
  // A loop is between two sleeps at some looks, so all since the latest work count.
  let rest = { since: started, paused: new Map<number, string>() };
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
    if (isAtWork) rest = { since: now, paused: new Map() };
    else if (others.length === 0) return [];
    for (const [pid, name] of findPausing(others)) rest.paused.set(pid, name);

    if (now - started > LONGEST_WAIT_MS && !isatty(2)) return namesOf(all);
    if (now - rest.since > PATIENCE_MS.idle) {
      const stalled = findStalled(rest.paused, others);
      if (stalled.length === 0 || now - rest.since > PATIENCE_MS.stalled) return stalled;
    }
    if (!hasTold && now - started > TELL_AFTER_MS && all.length > 0) {
      hasTold = true;
      watch.onWaiting(namesOf(all));
    }
    [before, lookedAt] = [all, now];
  }
  return [];
}
