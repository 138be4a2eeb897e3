// Compares each changed path with what the host has there now.
import { parentOf } from '../base/paths.js';
import { type ProgressMonitor, yieldToEventLoop } from '../base/progress.js';
import { statEach, withSameContent } from '../base/fs/batch.js';
import { hasCoarseTimes } from '../base/fs/clock.js';
import { isDirectory, sameAttributes, sameShape, sameStamp, type Stat } from '../base/fs/stat.js';
import { needsReading } from '../tree/difference.js';
import {
  type Change,
  type ChangeSet,
  createsDirectory,
  hasAfter,
  hasBefore,
  originOf,
  removesDirectory,
  sourceOf,
  type WithBefore,
} from '../tree/model.js';
import { findInUse } from './in-use.js';
import { rebased, Reconciliation } from './reconciliation.js';
import { causeOfConflict, HostRule } from './rule.js';
import { isUntouched } from './untouched.js';

/** A change whose host entry something has touched. */
interface Suspect {
  change: Change;
  location: string;
  now: Stat | undefined;
}

function needsCloserLook({ before, kind, base }: Change, now: Stat | undefined): boolean {
  if (base?.stale !== undefined) return true;
  return before && now ? !isUntouched(before, now, kind) : before !== now;
}

/** The suspects for which the host already has the change's result. */
async function findAlreadyDone(
  set: ChangeSet,
  suspects: readonly Suspect[],
): Promise<Set<Suspect>> {
  const done: Suspect[] = [];
  const toRead: Suspect[] = [];
  for (const suspect of suspects) {
    const { after, kind } = suspect.change;
    const { now } = suspect;
    if (!after && !now) done.push(suspect);
    if (!after || !now || kind === 'renamed') continue;
    if (!sameShape(after, now) || !sameAttributes(after, now)) continue;
    if (needsReading(now, after)) toRead.push(suspect);
    else done.push(suspect);
  }
  const same = await withSameContent(toRead, ({ change, location }) => [
    location,
    sourceOf(set, change),
  ]);
  return new Set([...done, ...same]);
}

class EntryCheck {
  /** The changes that replace or remove a regular file of the host. */
  readonly #displacing: Change[] = [];

  constructor(
    private readonly state: Reconciliation,
    private readonly monitor: ProgressMonitor,
  ) {}

  async run(): Promise<void> {
    const { set, created, conflicts } = this.state;
    // What lies in a new directory needs a look only if the host turns out to have that directory.
    let batch = set.changes.filter(
      (change) => hasBefore(change) || !created.has(parentOf(change.path)),
    );
    while (batch.length > 0) {
      const existing = await this.#check(batch);
      if (existing.size === 0) break;
      for (const path of existing) created.delete(path);
      batch = set.changes.filter(
        (change) => !hasBefore(change) && existing.has(parentOf(change.path)),
      );
    }

    const inConflict = new Map(conflicts.map((conflict) => [conflict.change, conflict]));
    for (const [change, cause] of await findInUse(this.#displacing, this.#locationOf)) {
      const conflict = inConflict.get(change);
      // That it is in use says more than that it has changed.
      if (conflict) conflict.cause = cause;
      else conflicts.push({ path: this.#locationOf(change), cause, change });
    }
  }

  readonly #locationOf = (change: Change): string =>
    hasBefore(change) ? originOf(change) : this.state.placeOf(change.path);

  #noteDisplaced(change: Change, now: Stat | undefined): void {
    if (now?.type === 'file' && change.kind !== 'metadata') this.#displacing.push(change);
  }

  /** Gives the directories that were to be created, and that the host has by now. */
  async #check(batch: readonly Change[]): Promise<Set<string>> {
    const { state } = this;
    const suspects: Suspect[] = [];
    await statEach(batch, this.#locationOf, (change, found, index) => {
      if (index % 4096 === 0)
        this.monitor.progress?.('Checking for conflicts', index, batch.length);
      const location = this.#locationOf(change);
      const now = found && !hasBefore(change) && state.makesWay(location) ? undefined : found;
      if (needsCloserLook(change, now)) suspects.push({ change, location, now });
      else if (now && hasBefore(change)) this.#accept(change, now);
    });

    const existing = new Set<string>();
    if (suspects.length === 0) return existing;
    const rule = await state.rule();
    const done = await findAlreadyDone(state.set, suspects);
    for (const suspect of suspects) {
      if (createsDirectory(suspect.change) && isDirectory(suspect.now))
        existing.add(suspect.change.path);
      this.#judge(suspect, rule, done.has(suspect));
      await yieldToEventLoop();
    }
    return existing;
  }

  #accept(change: WithBefore, now: Stat): void {
    const origin = originOf(change);
    this.#noteDisplaced(change, now);
    if (!isDirectory(now)) return;
    const isListed = sameStamp(change.before, now) && !hasCoarseTimes(now);
    if (removesDirectory(change) && !isListed) this.state.toList.push(origin);
    if (now.ino !== change.before.ino) this.#rebase({ change, location: origin, now });
  }

  #judge(suspect: Suspect, rule: HostRule, isDone: boolean): void {
    const { change, location, now } = suspect;
    const { state } = this;
    const isAsSeen = rule.isAsSeen(change, location, now);
    // A change of time alone looks done, and is not.
    const isStillToDo = isAsSeen && now !== undefined;
    if (!isStillToDo && (isDone || rule.isOnlyStatCache(change, location, now))) {
      state.revise(change, undefined);
    } else if (change.kind === 'renamed' && !isDirectory(now)) {
      state.problems.push({
        path: location,
        reason: 'was to be renamed, and is gone from the host',
      });
    } else {
      if (!isAsSeen)
        state.conflicts.push({
          path: location,
          cause: causeOfConflict(change, location, now),
          change,
          now,
        });
      const revised = this.#rebase(suspect);
      this.#noteDisplaced(change, revised?.kind === 'metadata' ? undefined : now);
      if (revised && removesDirectory(revised)) state.toList.push(location);
    }
  }

  #rebase({ change, location, now }: Suspect): Change | undefined {
    const revised = hasAfter(change)
      ? rebased(change, location, now)
      : now && { ...change, before: now };
    this.state.revise(change, revised);
    return revised;
  }
}

export function checkEntries(state: Reconciliation, monitor: ProgressMonitor): Promise<void> {
  return new EntryCheck(state, monitor).run();
}
