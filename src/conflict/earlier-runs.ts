// Carries what a sandbox's earlier runs knew of the host over to the latest run's changes. A path
// that an earlier run changed is still based on the version that the host had then, while the
// latest scan sees only the host's present one.
import { nearestKey } from '../base/paths.js';
import { isHardLinked } from '../base/fs/stat.js';
import {
  type Added,
  type Change,
  hasAfter,
  hasBefore,
  isStale,
  originOf,
  removesDirectory,
  seenBy,
  type StaleCode,
  type WithBefore,
} from '../tree/model.js';
import { ChangeMap } from '../tree/change-map.js';
import { amend, byOrigin, type Changes, indexOf, type StreamedSet } from '../tree/stream.js';
import { isUntouched } from './untouched.js';

function restOnEarlier(change: Change, earlier: Change, code: StaleCode): void {
  change.base = { ...earlier.base, stale: earlier.base?.stale ?? code, stat: seenBy(earlier) };
}

const takesDirectoryAway = (change: Change): boolean =>
  removesDirectory(change) || change.kind === 'renamed';

type Earlier = Pick<StreamedSet, 'directory' | 'changes'>;

class EarlierChanges {
  readonly #byOrigin: ChangeMap<WithBefore>;
  readonly #added: ChangeMap<Added>;
  /** The host directories that were removed or renamed. */
  readonly #leaving = new Map<string, WithBefore>();

  constructor({ directory, changes }: Earlier) {
    this.#byOrigin = new ChangeMap(directory);
    this.#added = new ChangeMap(directory);
    for (const map of [this.#byOrigin, this.#added]) map.expect(changes.length);
    for (const change of changes) if (!hasBefore(change)) this.#added.add(change);
    for (const change of byOrigin(changes)) {
      this.#byOrigin.set(originOf(change), change);
      if (takesDirectoryAway(change)) this.#leaving.set(originOf(change), change);
    }
  }

  /** `vacated` has the host directories that the latest run's changes remove or rename. */
  carryToAdded(change: Added, vacated: ReadonlySet<string>): void {
    const added = this.#added.get(change.path);
    const altered = this.#byOrigin.get(change.path);
    if (added?.base && (isStale(added) || !isStale(change))) change.base = added.base;
    // A checkpoint is flat, so there an entry that takes a renamed one's place is an edit of that.
    if (added || !altered || nearestKey(change.path, vacated) !== undefined) return;
    const stayedInPlace = altered.kind !== 'renamed' && altered.origin === undefined;
    if (stayedInPlace && hasAfter(altered)) restOnEarlier(change, altered, 'deleted');
  }

  carryTo(change: WithBefore): void {
    const origin = originOf(change);
    const altered = this.#byOrigin.get(origin);
    const added = this.#added.get(change.path);
    if (altered) {
      const isSame = !isStale(altered) && isUntouched(altered.before, change.before, change.kind);
      if (!isSame) restOnEarlier(change, altered, 'changed');
      else if (altered.base) change.base = { ...change.base, ...altered.base };
      // To the later run, what an earlier one wrote into the host's file is another file.
      if (hasAfter(altered) && !altered.newInode && !isHardLinked(change.before))
        delete change.newInode;
    } else if (added) {
      restOnEarlier(change, added, 'created');
    } else if (change.kind === 'deleted' && this.#wasInRemovedDirectory(origin)) {
      // The earlier run listed all that was in that directory then.
      change.base = { stale: 'created', stat: 'absent' };
    }
  }

  #wasInRemovedDirectory(origin: string): boolean {
    const directory = nearestKey(origin, this.#leaving);
    return directory !== undefined && this.#leaving.get(directory)?.kind !== 'renamed';
  }
}

export function carryOverEarlier(changes: Changes, earlier: Earlier): Changes {
  if (earlier.changes.length === 0) return changes;
  const index = new EarlierChanges(earlier);
  const vacated = new Set(indexOf(changes).filter(takesDirectoryAway).map(originOf));
  return amend(changes, (change) =>
    hasBefore(change) ? index.carryTo(change) : index.carryToAdded(change, vacated),
  );
}
