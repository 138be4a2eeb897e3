// Takes the private changes out of a change set, so that the others can be committed without them.
import type { Disturbance } from '../../base/disturbance.js';
import { isDirectory, sameAttributes } from '../../base/fs/stat.js';
import { ancestorsOf, nearestKey, parentOf } from '../../base/paths.js';
import { quotePath } from '../../base/text/quote.js';
import { type Change, originOf, removesDirectory, without } from '../../tree/model.js';
import { withoutRenames } from '../../tree/renames.js';
import type { ChangeTest } from '../../tree/select.js';
import {
  ChangeCollector,
  type Changes,
  indexOf,
  spoolPlaceOf,
  type StreamedSet,
} from '../../tree/stream.js';

export interface Privacy {
  matches: ChangeTest;
  /** Whether a directory is of no interest unless it holds work. */
  isContainer(path: string): boolean;
}

/** The directories with private entries below them, and those with work. */
export class Holders {
  readonly ofPrivate = new Set<string>();
  readonly ofWork = new Set<string>();

  add({ path, after }: Change, isPrivate: boolean): void {
    if (!after) return;
    const holders = isPrivate ? this.ofPrivate : this.ofWork;
    for (const above of ancestorsOf(path)) {
      if (holders.has(above)) break;
      holders.add(above);
    }
  }
}

export interface Split {
  /** All that is not private. */
  work: StreamedSet;
  aside: Changes;
  /** For the host's files that have been moved to a private place. */
  disturbances: Disturbance[];
}

/** Such a directory goes with what it holds. */
const followsContents = ({ kind, after }: Change): boolean =>
  isDirectory(after) && (kind === 'added' || kind === 'metadata');

/** Gives the test for each change. */
function judge(changes: Changes, privacy: Privacy, holders: Holders): ChangeTest {
  const index = indexOf(changes);
  const removed = new Set(
    index.filter((change) => removesDirectory(change) && !privacy.matches(change)).map(originOf),
  );
  // A directory can only be removed with all that is in it.
  const matches: ChangeTest = (change) =>
    privacy.matches(change) &&
    (change.kind !== 'deleted' || nearestKey(parentOf(change.path), removed) === undefined);
  for (const change of changes) if (!followsContents(change)) holders.add(change, matches(change));

  const directories = new Set<string>();
  for (const change of index.filter(followsContents).reverse()) {
    const { path, before, after } = change;
    const isOwn = matches(change) || privacy.isContainer(path);
    const holdsPrivate = holders.ofPrivate.has(path);
    const isPrivate =
      before && after
        ? isOwn || (holdsPrivate && sameAttributes(before, after))
        : !holders.ofWork.has(path) && (isOwn || holdsPrivate);
    if (isPrivate) directories.add(path);
    holders.add(change, isPrivate);
  }
  return (change) => (followsContents(change) ? directories.has(change.path) : matches(change));
}

const movedAway = (path: string, to: string): Disturbance => ({
  code: 'private-place',
  path,
  text: `${quotePath(path)} was moved to ${quotePath(to)}, which is private, so a commit would leave no copy of it: move it elsewhere`,
});

/** `holders` is added to. For a part of the changes, it must know those of the rest. */
export async function split(
  set: StreamedSet,
  privacy: Privacy,
  holders = new Holders(),
): Promise<Split> {
  const matchesAt = (change: Change, path: string): boolean => privacy.matches({ ...change, path });
  // A renamed directory would take a private entry along, or leave one behind.
  const isCarried: ChangeTest = (change) =>
    change.origin !== undefined && (privacy.matches(change) || matchesAt(change, change.origin));
  const { changes } = indexOf(set.changes).some(isCarried) ? await withoutRenames(set) : set;
  const isPrivate = judge(changes, privacy, holders);

  const work = new ChangeCollector(spoolPlaceOf(set));
  const aside = new ChangeCollector(spoolPlaceOf(set));
  const disturbances: Disturbance[] = [];
  for (const change of changes) {
    const { path, movedFrom } = change;
    const isAside = isPrivate(change);
    const wasAside = movedFrom !== undefined && matchesAt(change, movedFrom);
    if (movedFrom !== undefined && isAside && !wasAside)
      disturbances.push(movedAway(movedFrom, path));
    const staysMove = movedFrom === undefined || (!isAside && !wasAside);
    (isAside ? aside : work).push(staysMove ? change : without(change, 'movedFrom'));
  }
  return { work: { ...set, changes: work.finish() }, aside: aside.finish(), disturbances };
}
