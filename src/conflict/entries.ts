// Compares each changed path with what the host has there now.
import { parentOf } from '../base/paths.js';
import { type ProgressMonitor, yieldToEventLoop } from '../base/progress.js';
import { askEach, SLICE, statEach, withSameContent } from '../base/fs/batch.js';
import { hasCoarseTimes } from '../base/fs/clock.js';
import { isDirectory, sameAttributes, sameShape, sameStamp, type Stat } from '../base/fs/stat.js';
import { chunksOf } from '../base/stream.js';
import {
  type Change,
  createsDirectory,
  hasAfter,
  hasBefore,
  isStale,
  isUnedited,
  originOf,
  removesDirectory,
  sourceOf,
  type WithBefore,
} from '../tree/model.js';
import { indexOf, type StreamedSet } from '../tree/stream.js';
import { needsReading } from '../tree/algebra.js';
import { findInUse } from './in-use.js';
import { rebased, Reconciliation } from './reconciliation.js';
import { causeOfConflict, HostRule } from './rule.js';
import type { UnitCheck } from './units.js';
import { isUntouched } from './untouched.js';
import type { Conflict } from './model.js';

/** A change whose host entry something has touched. */
interface Suspect {
  change: Change;
  /** In the set. */
  position: number;
  location: string;
  now: Stat | undefined;
}

function needsCloserLook({ before, kind, base }: Change, now: Stat | undefined): boolean {
  if (base?.stale !== undefined) return true;
  return before && now ? !isUntouched(before, now, kind) : before !== now;
}

const displacesKnownFile = (change: Change): change is WithBefore =>
  change.before?.type === 'file' && change.kind !== 'metadata' && !isStale(change);

/**
 * The changes that displace a file which nothing has touched and nobody is writing to. That is the
 * usual case, and one question settles it.
 */
async function findIntact(changes: readonly Change[]): Promise<Set<Change>> {
  const intact = new Set<Change>();
  await askEach(
    changes.filter(displacesKnownFile),
    (change) => {
      const { ino, size, mtime, mtimeNs, ctime, ctimeNs } = change.before;
      return ['intact', originOf(change), ino, size, mtime, mtimeNs, ctime, ctimeNs];
    },
    (change, answer) => answer === true && intact.add(change),
  );
  return intact;
}

/** The suspects for which the host already has the change's result. */
async function findAlreadyDone(
  set: StreamedSet,
  suspects: readonly Suspect[],
  monitor: ProgressMonitor,
): Promise<Set<Suspect>> {
  const done: Suspect[] = [];
  const toRead: Suspect[] = [];
  for (const suspect of suspects) {
    const { after, kind } = suspect.change;
    const { now } = suspect;
    if (!after && !now) done.push(suspect);
    if (!after || !now || kind === 'renamed') continue;
    if (!sameShape(after, now) || !sameAttributes(after, now)) continue;
    const { borrowed } = suspect.change;
    if (needsReading(now, after) && !(borrowed && isUnedited(now, borrowed))) toRead.push(suspect);
    else done.push(suspect);
  }
  const same = await withSameContent(
    toRead,
    ({ change, location }) => [location, sourceOf(set, change)],
    monitor,
  );
  return new Set([...done, ...same]);
}

class EntryCheck {
  /** The changes of the present slice that replace or remove a regular file of the host. */
  readonly #displacing: Change[] = [];

  constructor(
    private readonly state: Reconciliation,
    private readonly units: UnitCheck,
    private readonly monitor: ProgressMonitor,
  ) {}

  async run(): Promise<void> {
    const { changes } = this.state.set;
    await this.#findExistingDirectories();
    let start = 0;
    for (const slice of chunksOf(changes, SLICE)) {
      this.monitor.progress?.('Checking for conflicts', start, changes.length);
      for (const change of slice) this.units.note(change);
      const known = this.state.conflicts.length;
      await this.#check(slice, start);
      await this.#checkUse(this.state.conflicts.slice(known));
      start += slice.length;
      await yieldToEventLoop();
    }
  }

  /** What lies in a new directory needs a look only if the host turns out to have that directory. */
  readonly #needsLook = (change: Change): boolean =>
    hasBefore(change) || !this.state.created.has(parentOf(change.path));

  /** Takes the directories that the host has by now out of those to create, level by level. */
  async #findExistingDirectories(): Promise<void> {
    const { set, created } = this.state;
    const directories = indexOf(set.changes).filter(createsDirectory);
    let level = directories.filter(this.#needsLook);
    while (level.length > 0) {
      const existing = new Set<string>();
      await statEach(level, this.state.locationOf, (change, found) => {
        if (isDirectory(this.#inTheWay(change, found))) existing.add(change.path);
      });
      if (existing.size === 0) return;
      for (const path of existing) created.delete(path);
      level = directories.filter(
        (change) => !hasBefore(change) && existing.has(parentOf(change.path)),
      );
    }
  }

  /** What was found at a change's location, unless another change takes that away first. */
  #inTheWay(change: Change, found: Stat | undefined): Stat | undefined {
    return found && !hasBefore(change) && this.state.makesWay(this.state.locationOf(change))
      ? undefined
      : found;
  }

  /** `found` are the conflicts of the present slice. */
  async #checkUse(found: readonly Conflict[]): Promise<void> {
    const { conflicts } = this.state;
    const inConflict = new Map(found.map((conflict) => [conflict.change, conflict]));
    for (const [change, cause] of await findInUse(
      this.#displacing.splice(0),
      this.state.locationOf,
    )) {
      const conflict = inConflict.get(change);
      // That it is in use says more than that it has changed.
      if (conflict) conflict.cause = cause;
      else conflicts.push({ path: this.state.locationOf(change), cause, change });
    }
  }

  #noteDisplaced(change: Change, now: Stat | undefined): void {
    if (now?.type === 'file' && change.kind !== 'metadata') this.#displacing.push(change);
  }

  /** `start` is the position of the slice in the set. */
  async #check(slice: readonly Change[], start: number): Promise<void> {
    const { state } = this;
    const intact = await findIntact(slice);
    const positions: number[] = [];
    const toLookAt = slice.filter(
      (change, index) =>
        !intact.has(change) && this.#needsLook(change) && positions.push(start + index),
    );
    const suspects: Suspect[] = [];
    await statEach(toLookAt, this.state.locationOf, (change, found, index) => {
      const now = this.#inTheWay(change, found);
      const position = positions[index] as number;
      if (needsCloserLook(change, now))
        suspects.push({ change, position, location: this.state.locationOf(change), now });
      else if (now && hasBefore(change)) this.#accept(change, position, now);
    });
    if (suspects.length === 0) return;

    const rule = await state.rule();
    const done = await findAlreadyDone(state.set, suspects, this.monitor);
    for (const suspect of suspects) {
      this.#judge(suspect, rule, done.has(suspect));
      await yieldToEventLoop();
    }
  }

  #accept(change: WithBefore, position: number, now: Stat): void {
    const origin = originOf(change);
    this.#noteDisplaced(change, now);
    if (!isDirectory(now)) return;
    const isListed = sameStamp(change.before, now) && !hasCoarseTimes(now);
    if (removesDirectory(change) && !isListed) this.state.toList.push(origin);
    if (now.ino !== change.before.ino) this.#rebase({ change, position, location: origin, now });
  }

  #judge(suspect: Suspect, rule: HostRule, isDone: boolean): void {
    const { change, location, now } = suspect;
    const { state } = this;
    const isAsSeen = rule.isAsSeen(change, location, now);
    // A change of time alone looks done, and is not.
    const isStillToDo = isAsSeen && now !== undefined;
    if (!isStillToDo && (isDone || rule.isOnlyStatCache(change, location, now))) {
      state.revise(suspect.position, undefined);
      if (now && rule.isUpdate(change, location, now))
        state.conflicts.push({ path: location, cause: { code: 'written-twice' }, change, now });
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

  #rebase({ change, position, location, now }: Suspect): Change | undefined {
    const revised = hasAfter(change)
      ? rebased(change, location, now)
      : now && { ...change, before: now };
    this.state.revise(position, revised);
    return revised;
  }
}

export function checkEntries(
  state: Reconciliation,
  units: UnitCheck,
  monitor: ProgressMonitor,
): Promise<void> {
  return new EntryCheck(state, units, monitor).run();
}
