// Writes versions into a directory: a layer, a clone, a folder of the store, or what a paused
// command sees. `make` creates the entries, and leaves directories open to their owner. `finish`
// then sets attributes, modes and times, the deepest first: filling a directory moves its mtime,
// and needs it open.
import { inParallel } from '../base/lists.js';
import { failedCallOf } from '../base/errors.js';
import { checkAborted, follow, type Followed, type ProgressMonitor } from '../base/progress.js';
import { perform, performEach, statEach } from '../base/fs/batch.js';
import {
  type Action,
  type Operation,
  optional,
  SAME_ID,
  setAttributes,
  setMtime,
} from '../base/fs/operations.js';
import {
  diskSize,
  inodeOf,
  isClosed,
  isDirectory,
  isHardLinked,
  sameMtime,
  type Stat,
} from '../base/fs/stat.js';
import { isMine } from '../base/platform/user.js';
import type { Version } from './version.js';

/** A version, and where to write it. */
export interface Placement extends Pick<Version, 'path' | 'stat'> {
  /** The entry to copy. A directory without one is made from its stat. */
  file: string | undefined;
  to: string;
  /** It becomes another name of this file, which comes earlier or is there already. */
  linkTo?: string | undefined;
  /** It is there already, and only has to be finished. */
  exists?: boolean;
  /** What is made, or is there, may have other attributes or another mtime than `stat`. */
  isInexact?: boolean;
  /** The mode that it ends with, if not that of `stat`. */
  mode?: number | undefined;
  /** For a directory: it keeps the mtime that it gets by being filled. */
  keepsMtime?: boolean;
}

export type WriteMonitor = ProgressMonitor & { activity?: string; total?: number };

/** What is particular to the place that is written to. */
export interface Target<P extends Placement> {
  /** Its own way to make an entry, where it has one. */
  make?(placement: P): Operation[] | undefined;
  /** What to make in place of an entry that failed, which may be nothing. Undefined gives up. */
  instead?(placement: P, error: unknown): P[] | undefined;
  /** Its own way to turn an inexact entry's attributes into the wanted ones. */
  setAttributes?(placement: P, found: Stat, wanted: Stat): Operation[];
  /** Its filesystem may refuse a mode or a time, and the caller looks at what came out. */
  isLenient?: boolean;
  monitor?: WriteMonitor;
}

/** So many are in memory at once. */
const WINDOW = 4096;
const BATCH = { entries: 256, bytes: 16e6 };
const WORKERS = 4;

/**
 * Gives a function that tells, for each name of a file, the first name that it was told. `file` is
 * the same for all names of one file, and undefined where there is only one.
 */
export function firstNames(): (file: string | undefined, name: string) => string | undefined {
  const names = new Map<string, string>();
  return (file, name) => {
    if (file === undefined) return undefined;
    const first = names.get(file);
    if (first === undefined) names.set(file, name);
    return first;
  };
}

/** For `firstNames`. `volume` names the filesystem of the copy, since no link leads to another. */
export const sharedInodeOf = (stat: Stat, volume = ''): string | undefined =>
  isHardLinked(stat) ? inodeOf(stat) + volume : undefined;

/** Sets those of the attributes that are allowed. */
export function trySetAttributes(to: string, found: Stat, wanted: Stat): Operation[] {
  const actions = setAttributes(to, found, wanted);
  // By itself too, since the user may be allowed the group and not the owner.
  if (found.uid !== wanted.uid && found.gid !== wanted.gid)
    actions.unshift(['chown', to, SAME_ID, wanted.gid]);
  return actions.map(optional);
}

const isInexact = ({ isInexact, file }: Placement): boolean => isInexact || file === undefined;

function needsFinishing(placement: Placement): boolean {
  const { stat, linkTo, mode = stat.mode } = placement;
  if (isDirectory(stat) || isInexact(placement)) return true;
  // A source is open to its owner, whatever its stat says.
  return linkTo === undefined && (mode !== stat.mode || isClosed(stat));
}

function* windowsOf<P>(placements: Iterable<P>): Generator<P[]> {
  const window: P[] = [];
  for (const placement of placements) if (window.push(placement) >= WINDOW) yield window.splice(0);
  yield window;
}

function batchesOf<P extends Placement>(placements: readonly P[]): P[][] {
  const batches: P[][] = [];
  let batch: P[] = [];
  let bytes = 0;
  for (const placement of placements) {
    if (batch.length === 0) batches.push(batch);
    batch.push(placement);
    bytes += diskSize(placement.stat);
    if (batch.length >= BATCH.entries || bytes >= BATCH.bytes) [batch, bytes] = [[], 0];
  }
  return batches;
}

export class TreeWriter<P extends Placement = Placement> {
  /** Parents first. */
  readonly #unfinished: P[] = [];
  #done = 0;

  constructor(private readonly target: Target<P> = {}) {}

  /** A directory must come before what is in it. */
  async make(placements: Iterable<P>): Promise<void> {
    await follow(this.target.monitor ?? {}, async (monitor) => {
      monitor.tally.done = this.#done;
      for (const window of windowsOf(placements)) await this.#makeWindow(window, monitor);
    });
  }

  async #makeWindow(placements: readonly P[], monitor: Followed): Promise<void> {
    const others = placements.filter(({ stat }) => !isDirectory(stat));
    const stages: [P[], workers: number][] = [
      [placements.filter(({ stat }) => isDirectory(stat)), 1],
      [others.filter(({ linkTo }) => linkTo === undefined), WORKERS],
      [others.filter(({ linkTo }) => linkTo !== undefined), WORKERS],
    ];
    for (const [stage, workers] of stages)
      await inParallel(batchesOf(stage), workers, (batch) => this.#makeBatch(batch, monitor));
  }

  #operationsFor(placement: P): Operation[] {
    const { file, to, linkTo, exists } = placement;
    if (exists) return [];
    if (linkTo !== undefined) return [['link', linkTo, to]];
    return (
      this.target.make?.(placement) ?? [file === undefined ? ['mkdir', to] : ['copy', file, to]]
    );
  }

  async #makeBatch(batch: readonly P[], monitor: Followed): Promise<void> {
    checkAborted(monitor);
    let remaining = batch;
    while (remaining.length > 0) {
      try {
        await perform(
          remaining.flatMap((placement) => this.#operationsFor(placement)),
          monitor,
        );
        this.#unfinished.push(...remaining.filter(needsFinishing));
        remaining = [];
      } catch (error) {
        const { path, dest = path } = failedCallOf(error);
        const index = remaining.findIndex(({ to }) => to === dest);
        const failed = remaining[index];
        const instead = failed && this.target.instead?.(failed, error);
        if (!instead) throw error;
        // A part of a copy may have been made.
        if (failed.linkTo === undefined) await perform([optional(['remove', failed.to])]);
        this.#unfinished.push(...remaining.slice(0, index).filter(needsFinishing));
        remaining = [...instead, ...remaining.slice(index + 1)];
      }
    }
    this.#done += batch.length;
    monitor.tally.done += batch.length;
    monitor.show();
  }

  #finishing(placement: P, found: Stat | undefined): Operation[] {
    const { to, stat, exists, keepsMtime, mode = stat.mode } = placement;
    // A directory that was there may have made way for something else.
    if (isInexact(placement) && found?.type !== stat.type) return [];
    const mayBeRefused = this.target.isLenient || (exists && !isMine(stat));
    const asked = (action: Action): Operation => (mayBeRefused ? optional(action) : action);
    const needsMtime = isDirectory(stat) ? !keepsMtime : found && !sameMtime(found, stat);
    const operations = needsMtime ? [asked(setMtime(to, stat))] : [];
    if (found) {
      const wanted = { ...stat, mode };
      const own = this.target.setAttributes?.(placement, found, wanted);
      operations.push(...(own ?? trySetAttributes(to, found, wanted)));
    } else if (mode !== stat.mode || isClosed(stat)) {
      operations.push(asked(['chmod', to, mode]));
    }
    return operations;
  }

  async finish(): Promise<void> {
    const placements = this.#unfinished.splice(0).reverse();
    const found = new Map<P, Stat | undefined>();
    await statEach(
      placements.filter(isInexact),
      ({ to }) => to,
      (placement, stat) => found.set(placement, stat),
    );
    await performEach(placements, (placement) => this.#finishing(placement, found.get(placement)));
  }
}

/** For a target that has nothing to do between the two steps. */
export async function writeTree<P extends Placement>(
  placements: Iterable<P>,
  target: Target<P>,
): Promise<void> {
  const writer = new TreeWriter(target);
  await writer.make(placements);
  await writer.finish();
}
