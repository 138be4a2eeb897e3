// What a commit did, as a change set to show. Its record has one version of each path. The other
// went to the host, and is looked for wherever it may be by now.
import { join } from 'node:path';
import { SLICE } from '../base/fs/batch.js';
import { statWherePossible } from '../base/fs/stat-possible.js';
import { sameMtime, sameShape, type Stat } from '../base/fs/stat.js';
import { checkAborted, forEachYielding, type ProgressMonitor } from '../base/progress.js';
import { chunksOf } from '../base/stream.js';
import { keptBase } from '../conflict/copies.js';
import { loadRestored } from '../conflict/restorations.js';
import { HostRule } from '../conflict/rule.js';
import { digestOfVersion } from '../git/digest.js';
import type { Store } from '../store/home.js';
import { isUndone } from '../store/log.js';
import { holdsChanges, listRecords, loadInverse, type UndoRecord } from '../store/records.js';
import { invert } from '../tree/algebra.js';
import {
  BASES,
  type Change,
  hasAfter,
  LOST,
  originOf,
  sourceOf,
  type WithBefore,
  without,
} from '../tree/model.js';
import { toHostPaths } from '../tree/renames.js';
import { ChangeCollector, indexOf, spoolPlaceOf, type StreamedSet } from '../tree/stream.js';
import { newVersionOf, type Version } from '../tree/version.js';

export interface ShownCommit {
  set: StreamedSet;
  /** How many files have changed since, with no copy left of the version that is to be shown. */
  lost: number;
}

/** So many versions are looked for in later records. They wait in memory until then. */
const MOST_SOUGHT = 100_000;

/** A change of the way back whose old version is a file that the host was given. */
const leftFile = (back: Change): back is WithBefore => back.before?.type === 'file';

function isVersionOf({ before, base }: WithBefore, version: Version): boolean {
  if (!sameShape(before, version.stat)) return false;
  return base?.digest === undefined
    ? sameMtime(before, version.stat)
    : base.digest === digestOfVersion(version);
}

class CommitReader {
  lost = 0;
  readonly collector: ChangeCollector;
  /** By host path, the changes whose version is neither on the host nor in this record. */
  readonly #sought = new Map<string, WithBefore>();
  readonly #pathBefore: (path: string) => string;
  /** By the path that the commit moved a file to, where that was. */
  readonly #movedFrom = new Map<string, string>();

  constructor(
    private readonly store: Store,
    private readonly record: UndoRecord,
    private readonly inverse: StreamedSet,
  ) {
    this.collector = new ChangeCollector(spoolPlaceOf(inverse));
    this.#pathBefore = toHostPaths(inverse.changes);
    for (const { path, movedFrom } of indexOf(inverse.changes))
      if (movedFrom !== undefined) this.#movedFrom.set(movedFrom, path);
  }

  async run(monitor: ProgressMonitor): Promise<void> {
    const rule = new HostRule(this.inverse, await loadRestored(this.store.at('restored')));
    for (const slice of chunksOf(this.inverse.changes, SLICE)) {
      checkAborted(monitor);
      const found = new Map<Change, Stat>();
      await statWherePossible(slice.filter(leftFile), originOf, (back, now) =>
        found.set(back, now),
      );
      for (const back of slice)
        this.#place(back, () => rule.isAsSeen(back, originOf(back), found.get(back)));
    }
    await this.#searchLaterRecords();
    for (const back of this.#sought.values()) this.#addLost(back);
  }

  #place(back: Change, isOnHost: () => boolean): void {
    const digest = back.base?.digest;
    if (!leftFile(back)) this.#add(back, originOf(back));
    else if (digest !== undefined && keptBase(this.inverse.directory, digest))
      this.#add(back, join(BASES, digest));
    else if (isOnHost()) this.#add(back, originOf(back));
    else if (this.#sought.size < MOST_SOUGHT) this.#sought.set(originOf(back), back);
    else this.#addLost(back);
  }

  /** A later commit or undo keeps what it has replaced. */
  async #searchLaterRecords(): Promise<void> {
    const later = listRecords(this.store).filter(({ time }) => time > this.record.time);
    for (const record of later.filter(holdsChanges)) {
      if (this.#sought.size === 0) return;
      const set = await loadInverse(this.store, record);
      await forEachYielding(set.changes, (change) => {
        const back = this.#sought.get(change.path);
        const version = back && change.source !== undefined && newVersionOf(set, change);
        if (!version || !isVersionOf(back, version)) return;
        this.#sought.delete(change.path);
        this.#add(back, version.file);
      });
    }
  }

  #addLost(back: Change): void {
    // Where only attributes differ, there is no content to show.
    if (back.kind !== 'metadata' && back.before?.size !== 0) this.lost += 1;
    this.#add(back, LOST);
  }

  /** `given` is the source of the version that went to the host. */
  #add(back: Change, given: string): void {
    const change = isUndone(this.record) ? this.#asUndone(back, given) : this.#asMade(back, given);
    this.collector.push(change);
  }

  /** The way back from an undo is the commit. */
  #asUndone(back: Change, given: string): Change {
    const change = without(back, 'base');
    if (back.before)
      change.oldFile = sourceOf(this.inverse, { ...without(back, 'borrowed'), source: given });
    if (hasAfter(back) && back.source === undefined) change.source = given;
    return change;
  }

  #asMade(back: Change, given: string): Change {
    const change = invert(back, undefined, this.#pathBefore);
    if (change.before)
      change.oldFile = sourceOf(this.inverse, { ...back, source: back.source ?? given });
    if (!change.after) return change;
    // Without a source it is read at its path, and stays a plain change, which need not be in memory.
    if (given !== originOf(change)) change.source = given;
    const movedFrom = this.#movedFrom.get(change.path);
    return movedFrom === undefined ? change : { ...change, movedFrom };
  }
}

/** The same whether the commit is undone or not. It needs no lock. */
export async function changesOfCommit(
  store: Store,
  record: UndoRecord,
  monitor: ProgressMonitor,
): Promise<ShownCommit> {
  const inverse = await loadInverse(store, record);
  const reader = new CommitReader(store, record, inverse);
  await reader.run(monitor);
  const changes = reader.collector.finish();
  return {
    set: { directory: inverse.directory, changes, times: [], isPast: true },
    lost: reader.lost,
  };
}
