// Holds the user's answers while picking, and works out the commit that they amount to.
import { parentOf } from '../../base/paths.js';
import { isDirectory } from '../../base/fs/stat.js';
import { type Change, createsDirectory, originOf, removesDirectory } from '../../tree/model.js';
import { type Choice, select } from '../../tree/select.js';
import { assess } from '../../explain/impact/index.js';
import { higherOf, type Impact, isAtLeast } from '../../explain/impact/levels.js';
import { unitFinder } from '../../tree/units.js';
import { changesOf, type ReviewEntry } from '../entries.js';
import type { Review } from '../review.js';
import { inMemory } from '../../tree/stream.js';

export interface Picked extends Choice {
  /** For files of which only some hunks were taken. */
  excerpts: Map<Change, Buffer>;
}

/** The companions of databases, where to ask about the main file asks about no less. */
function companionsAmong(entries: readonly ReviewEntry[], changes: readonly Change[]): Change[] {
  const unitOf = unitFinder(changes);
  const members = entries.filter(({ change }) => unitOf(change)?.kind === 'database');
  const byPath = new Map(members.map((entry) => [entry.change.path, entry]));
  return members
    .filter((entry) => {
      const main = byPath.get(unitOf(entry.change)?.path ?? '');
      return main && main !== entry && isAtLeast(main.assessment.impact, entry.assessment.impact);
    })
    .map(({ change }) => change);
}

export class Picks {
  /**
   * What there is to decide. A directory that is made or deleted with its contents follows them,
   * and a database's companions follow its main file.
   */
  readonly open: ReviewEntry[];
  readonly #taken = new Set<ReviewEntry>();
  readonly #excerpts = new Map<Change, Buffer>();
  readonly #followers: Set<Change>;

  constructor(
    private readonly review: Pick<Review, 'set' | 'changes' | 'entries' | 'cwd' | 'signal'>,
  ) {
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
    this.#followers = new Set([...changes.filter(follows), ...companionsAmong(entries, changes)]);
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

  #choice(): { picked: Picked; chosen: Change[] } {
    const taken = new Set([...this.#taken].flatMap(changesOf));
    const picked: Picked = {
      wanted: (change) =>
        taken.has(change) || (removesDirectory(change) && this.#followers.has(change)),
      unwanted: (change) => !taken.has(change) && !this.#followers.has(change),
      excerpts: new Map([...this.#excerpts].filter(([change]) => taken.has(change))),
    };
    return { picked, chosen: select(inMemory(this.review.set.changes), picked) };
  }

  /**
   * Rates what is taken without what is left out: a deletion is worse once the file's new copy
   * stays behind. Takes back, and gives, the entries that this makes high, or lifts to `level`.
   */
  async rateAgain(level: Impact): Promise<ReviewEntry[]> {
    const { set, changes, cwd, signal } = this.review;
    const { picked, chosen } = this.#choice();
    // A part of a new version is no copy of anything.
    const whole = chosen.filter((change) => !picked.excerpts.has(change));
    if (whole.length === 0 || whole.length === changes.length) return [];
    const impactOf = await assess(whole, cwd, { signal }, set);
    const isRated = new Set(whole);
    const risen = [...this.#taken].filter((entry) => {
      if (!changesOf(entry).every((change) => isRated.has(change))) return false;
      const next = changesOf(entry)
        .map(impactOf)
        .reduce((a, b) => higherOf(a, b));
      const passes = (line: Impact): boolean =>
        isAtLeast(next.impact, line) && !isAtLeast(entry.assessment.impact, line);
      if (!passes('high') && !passes(level)) return false;
      Object.assign(entry, { assessment: next, isBookkeeping: false });
      return true;
    });
    this.set(risen, false);
    return risen;
  }

  /**
   * Some changes cannot be parted: `dragged` are committed though they were not taken, and
   * `dropped` the reverse.
   */
  resolve(): { picked: Picked; count: number; dragged: ReviewEntry[]; dropped: ReviewEntry[] } {
    const { picked, chosen: list } = this.#choice();
    const chosen = new Set(list);
    const differing = this.open.filter((entry) => this.has(entry) !== chosen.has(entry.change));
    return {
      picked,
      count: chosen.size,
      dragged: differing.filter((entry) => !this.has(entry)),
      dropped: differing.filter((entry) => this.has(entry)),
    };
  }
}
