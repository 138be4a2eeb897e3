// Holds the user's answers while picking, and works out the commit that they amount to.
import { parentOf } from '../../base/paths.js';
import { isDirectory } from '../../base/fs/stat.js';
import { type Change, createsDirectory, originOf } from '../../tree/model.js';
import { type Choice, select } from '../../tree/select.js';
import { changesOf, type ReviewEntry } from '../entries.js';
import type { Review } from '../review.js';
import { inMemory } from '../../tree/stream.js';

export interface Picked extends Choice {
  /** For files of which only some hunks were taken. */
  excerpts: Map<Change, Buffer>;
}

export class Picks {
  /**
   * What there is to decide. A directory that is made or deleted with its contents follows them.
   */
  readonly open: ReviewEntry[];
  readonly #taken = new Set<ReviewEntry>();
  readonly #excerpts = new Map<Change, Buffer>();
  readonly #followers: Set<Change>;

  constructor(private readonly review: Pick<Review, 'set' | 'changes' | 'entries'>) {
    const { entries } = review;
    const changes = inMemory(review.changes);
    const filled = new Set(changes.filter(({ after }) => after).map(({ path }) => parentOf(path)));
    const emptied = new Set(
      changes.filter(({ before }) => before).map((change) => parentOf(originOf(change))),
    );
    const follows = (change: Change): boolean => {
      if (change.kind === 'added') return createsDirectory(change) && filled.has(change.path);
      return (
        change.kind === 'deleted' && isDirectory(change.before) && emptied.has(originOf(change))
      );
    };
    this.#followers = new Set(changes.filter(follows));
    this.open = entries.filter(({ change }) => !this.#followers.has(change));
  }

  has(entry: ReviewEntry): boolean {
    return this.#taken.has(entry);
  }

  set(entries: Iterable<ReviewEntry>, isTaken: boolean): void {
    for (const entry of entries) {
      if (isTaken) this.#taken.add(entry);
      else this.#taken.delete(entry);
    }
  }

  takePart(entry: ReviewEntry, content: Buffer): void {
    this.#taken.add(entry);
    this.#excerpts.set(entry.change, content);
  }

  /**
   * Some changes cannot be parted: `dragged` are committed though they were not taken, and
   * `dropped` the reverse.
   */
  resolve(): { picked: Picked; count: number; dragged: ReviewEntry[]; dropped: ReviewEntry[] } {
    const taken = new Set([...this.#taken].flatMap(changesOf));
    const picked: Picked = {
      wanted: (change) =>
        taken.has(change) || (change.kind === 'deleted' && this.#followers.has(change)),
      unwanted: (change) => !taken.has(change) && !this.#followers.has(change),
      excerpts: new Map([...this.#excerpts].filter(([change]) => taken.has(change))),
    };
    const chosen = new Set(select(inMemory(this.review.set.changes), picked));
    const differing = this.open.filter((entry) => this.has(entry) !== chosen.has(entry.change));
    return {
      picked,
      count: chosen.size,
      dragged: differing.filter((entry) => !this.has(entry)),
      dropped: differing.filter((entry) => this.has(entry)),
    };
  }
}
