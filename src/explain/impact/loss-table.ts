// Holds the verdicts on lost files, a million of them in little memory, and derives those on the
// directories that go with them.
import { isRoot, parentOf } from '../../base/paths.js';
import {
  type Change,
  losesVersion,
  originOf,
  removesDirectory,
  type WithBefore,
} from '../../tree/model.js';
import { type Assessment, isAtLeast } from './levels.js';
import { VERDICTS } from './rules.js';

/** For a change that loses content: whether it does more than overwrite it. */
export const isDeleted = ({ kind }: Change): boolean => kind !== 'modified';

export const losesContent = (change: Change): change is WithBefore =>
  losesVersion(change) &&
  !change.relinked &&
  (change.before.type === 'file' || change.before.type === 'symlink');

export class LossTable {
  /** By directory, for its first deleted file and its first overwritten one. Most share that. */
  readonly #deleted = new Map<string, Assessment | undefined>();
  readonly #overwritten = new Map<string, Assessment | undefined>();
  readonly #exceptions = new Map<string, Assessment | undefined>();
  /** By host path, the removed directories, with the least verdict on a file below each. */
  readonly #removed: Map<string, Assessment | undefined>;

  constructor(index: readonly Change[]) {
    this.#removed = new Map(
      index.filter(removesDirectory).map((change) => [originOf(change), undefined]),
    );
  }

  set(change: Change, verdict: Assessment | undefined): void {
    const path = originOf(change);
    let directory = parentOf(path);
    const usual = isDeleted(change) ? this.#deleted : this.#overwritten;
    if (!usual.has(directory)) usual.set(directory, verdict);
    else if (usual.get(directory) !== verdict) this.#exceptions.set(path, verdict);
    else return;
    // A deleted directory matters as much as the least of its files. The others stand out anyway.
    for (; verdict && this.#removed.has(directory); directory = parentOf(directory)) {
      const least = this.#removed.get(directory);
      if (least && isAtLeast(verdict.impact, least.impact)) return;
      this.#removed.set(
        directory,
        verdict.copy && 'file' in verdict.copy ? VERDICTS.copied : verdict,
      );
    }
  }

  isRemoved(directory: string): boolean {
    return this.#removed.has(directory);
  }

  /** An empty one goes with its parent. */
  #ofDirectory(path: string): Assessment | undefined {
    if (!this.#removed.has(path)) return undefined;
    return (
      this.#removed.get(path) ?? (isRoot(path) ? undefined : this.#ofDirectory(parentOf(path)))
    );
  }

  get(change: Change): Assessment | undefined {
    const path = originOf(change);
    if (removesDirectory(change)) return this.#ofDirectory(path);
    if (!losesContent(change)) return undefined;
    if (this.#exceptions.size > 0 && this.#exceptions.has(path)) return this.#exceptions.get(path);
    return (isDeleted(change) ? this.#deleted : this.#overwritten).get(parentOf(path));
  }
}
