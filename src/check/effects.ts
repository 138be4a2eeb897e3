// A run's changes as the rules see them, which is alike on both backends and on every machine.
import { parentOf } from '../base/paths.js';
import { type Pair, pairsAsRecorded } from '../explain/diff/pairs.js';
import { type Change, statOf } from '../tree/model.js';
import type { StreamedSet } from '../tree/stream.js';
import type { View } from '../base/stream.js';
import { type Choice, isMeant } from '../tree/select.js';
import { isDirectory, sameAttributes } from '../base/fs/stat.js';
import type { Violation } from './model.js';
import { nameOf, type Landmarks } from './names.js';

/** A generator that writes the same bytes again leaves only this. */
const isOnlyRetimed = ({ kind, before, after }: Change): boolean =>
  kind === 'metadata' && sameAttributes(before, after);

/**
 * The items whose changes count for the rules. A directory that comes or goes with its contents is
 * judged by those, so that allowing or ignoring "a/b/*" needs no word about "a".
 */
export function essential<T>(
  items: View<T>,
  changeOf: (item: T) => Change,
  filters: Choice,
): View<T> {
  const parents = new Set(items.map((item) => parentOf(changeOf(item).path)));
  const isImplied = (change: Change): boolean =>
    (change.kind === 'added' || change.kind === 'deleted') &&
    isDirectory(statOf(change)) &&
    parents.has(change.path);
  return items.filter((item) => {
    const change = changeOf(item);
    return !isOnlyRetimed(change) && !isImplied(change) && isMeant(filters, change);
  });
}

/** One for each path. A rename is a deletion and an addition, so a rule sees both of its ends. */
export async function effectsOf(set: StreamedSet, filters: Choice): Promise<View<Pair>> {
  const pairs = await pairsAsRecorded(set, set.changes);
  return essential(pairs, ({ change }) => change, filters);
}

export function violationAt(
  { change, old, next }: Pick<Pair, 'change'> & Partial<Pair>,
  landmarks: Landmarks,
  reason?: string,
): Violation {
  const name = nameOf(change.path, landmarks) + (isDirectory(statOf(change)) ? '/' : '');
  return { path: change.path, name, kind: change.kind, reason, old, next };
}
