// What the checks of one change set against the host share: their results so far, and how the
// paths of the changes relate to the host's.
import type { Problem } from '../base/errors.js';
import { childOf, nameOf, parentOf } from '../base/paths.js';
import { listNames } from '../base/fs/names.js';
import { sameMtime, type Stat, timeOf } from '../base/fs/stat.js';
import {
  type Change,
  type ChangeSet,
  compareChanges,
  createsDirectory,
  isStale,
  originOf,
  type WithAfter,
  withOrigin,
} from '../tree/model.js';
import { joinVersions, toFinalPaths, toHostPaths } from '../tree/renames.js';
import { loadRestored } from './restorations.js';
import { HostRule } from './rule.js';
import type { Conflict } from './model.js';

const folded = (path: string): string => path.normalize().toLowerCase();

/** The change that leads from what the host has now, at `location`, to the same result. */
export function rebased(change: WithAfter, location: string, now: Stat | undefined): Change {
  // A stale change may look like one of metadata only against the version that was not seen.
  const mayHaveOtherContent = isStale(change) && change.source !== undefined;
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

  /** Undefined drops the change. */
  readonly #revised = new Map<Change, Change | undefined>();
  readonly #extra: Change[] = [];
  #rule: HostRule | undefined;
  #leaving: Set<string> | undefined;
  #leavingFolded: Set<string> | undefined;

  constructor(readonly set: ChangeSet) {
    this.created = new Set(set.changes.filter(createsDirectory).map(({ path }) => path));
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

  #allLeaving(): Set<string> {
    const isLeaving = ({ kind }: Change): boolean => kind === 'deleted' || kind === 'renamed';
    this.#leaving ??= new Set(this.set.changes.filter(isLeaving).map(originOf));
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

  revise(change: Change, revised: Change | undefined): void {
    this.#revised.set(change, revised);
  }

  /** The change as it has been revised. Undefined if it was dropped. */
  current(change: Change): Change | undefined {
    return this.#revised.has(change) ? this.#revised.get(change) : change;
  }

  /** Adds a change that --force needs. */
  add(change: Change): void {
    this.#extra.push(change);
  }

  /** With --force, something of the host's that is in the way is deleted. */
  deleteByForce(origin: string, stat: Stat, path = this.finalPath(origin)): void {
    this.add(withOrigin({ path, kind: 'deleted', before: stat }, origin));
  }

  /** The very same array as the set's, if nothing was revised. */
  changes(): Change[] {
    const { changes } = this.set;
    if (this.#revised.size === 0 && this.#extra.length === 0) return changes;
    const kept = changes.flatMap((change) => this.current(change) ?? []);
    return kept.concat(this.#extra).sort(compareChanges);
  }
}
