// What the checks of one change set against the host share: their results so far, and how the
// paths of the changes relate to the host's.
import type { Problem } from '../base/errors.js';
import { childOf, nameOf, parentOf } from '../base/paths.js';
import { listNames } from '../base/fs/names.js';
import { sameMtime, type Stat, timeOf } from '../base/fs/stat.js';
import { filtered, mapped } from '../base/stream.js';
import { forEachYielding } from '../base/progress.js';
import {
  type Change,
  createsDirectory,
  isStale,
  originOf,
  type WithAfter,
  withOrigin,
} from '../tree/model.js';
import { toFinalPaths, toHostPaths } from '../tree/renames.js';
import {
  ChangeCollector,
  type Changes,
  indexOf,
  spoolPlaceOf,
  type StreamedSet,
} from '../tree/stream.js';
import { joinVersions } from '../tree/algebra.js';
import { loadRestored } from './restorations.js';
import { HostRule } from './rule.js';
import type { Conflict } from './model.js';

/** Whether the change leaves the host's path free. */
export const leaves = ({ kind }: Change): boolean => kind === 'deleted' || kind === 'renamed';

const folded = (path: string): string => path.normalize().toLowerCase();

/** The change that leads from what the host has now, at `location`, to the same result. */
export function rebased(change: WithAfter, location: string, now: Stat | undefined): Change {
  // A stale change may look like one of metadata only against the version that was not seen.
  const mayHaveOtherContent = isStale(change) && change.source !== undefined && !change.borrowed;
  const keepsInode = change.kind === 'metadata' || change.kind === 'renamed';
  if (keepsInode && now?.type === change.after.type && !mayHaveOtherContent) {
    const time = sameMtime(change.before, change.after) ? now : change.after;
    return { ...change, before: now, after: { ...change.after, ...timeOf(time) } };
  }
  const joined = joinVersions(change.path, now, change);
  if (joined.kind === 'modified' && change.inPlace) joined.inPlace = true;
  return now ? withOrigin(joined, location) : joined;
}

export class Reconciliation {
  readonly conflicts: Conflict[] = [];
  /** What not even --force can get past. */
  readonly problems: Problem[] = [];
  /** By final path, the new directories that the host does not have already. */
  readonly created: Set<string>;
  /** Host directories that are to be removed, and may have gained entries. */
  readonly toList: string[] = [];
  readonly hostPath: (path: string) => string;
  readonly finalPath: (path: string) => string;

  /** By position in the set, 1 for a change that is dropped or has a successor in `#added`. */
  readonly #isReplaced: Uint8Array;
  readonly #added: ChangeCollector;
  #isRevised = false;
  #rule: HostRule | undefined;
  #leaving: Set<string> | undefined;
  #leavingFolded: Set<string> | undefined;

  constructor(readonly set: StreamedSet) {
    this.#isReplaced = new Uint8Array(set.changes.length);
    this.#added = new ChangeCollector(spoolPlaceOf(set));
    this.created = new Set(
      indexOf(set.changes)
        .filter(createsDirectory)
        .map(({ path }) => path),
    );
    this.hostPath = toHostPaths(set.changes);
    this.finalPath = toFinalPaths(set.changes);
  }

  /** It reads the store's notes, which most commits can do without. */
  async rule(): Promise<HostRule> {
    this.#rule ??= new HostRule(this.set, await loadRestored(this.set.restorations));
    return this.#rule;
  }

  /** Where on the host something would be in the way of a new entry at this final path. */
  placeOf(path: string): string {
    return childOf(this.hostPath(parentOf(path)), nameOf(path));
  }

  /** Where on the host a change has its old version, or would find something in its way. */
  readonly locationOf = (change: Change): string =>
    change.kind === 'added' ? this.placeOf(change.path) : originOf(change);

  #allLeaving(): Set<string> {
    this.#leaving ??= new Set(mapped(filtered(this.set.changes, leaves), originOf));
    return this.#leaving;
  }

  isLeaving(location: string): boolean {
    return this.#allLeaving().has(location);
  }

  /**
   * Whether the change set deletes or renames the entry that a stat found at this path. Where names
   * ignore case, a stat of README.md may have found Readme.md.
   */
  makesWay(location: string): boolean {
    if (this.isLeaving(location)) return true;
    this.#leavingFolded ??= new Set([...this.#allLeaving()].map(folded));
    if (!this.#leavingFolded.has(folded(location))) return false;
    return !listNames(parentOf(location)).includes(nameOf(location));
  }

  /** Puts another change in the place of the one at this position. Undefined drops it. */
  revise(position: number, revised: Change | undefined): void {
    this.#isReplaced[position] = 1;
    this.#isRevised = true;
    if (revised) this.#added.push(revised);
  }

  /** Adds a change that --force needs. */
  add(change: Change): void {
    this.#isRevised = true;
    this.#added.push(change);
  }

  /** With --force, something of the host's that is in the way is deleted. */
  deleteByForce(origin: string, stat: Stat, path = this.finalPath(origin)): void {
    this.add(withOrigin({ path, kind: 'deleted', before: stat }, origin));
  }

  /** Call it once, at the end. */
  async changes(): Promise<Changes> {
    if (!this.#isRevised) return this.set.changes;
    await forEachYielding(this.set.changes, (change, position) => {
      if (!this.#isReplaced[position]) this.#added.push(change);
    });
    return this.#added.finish();
  }
}
