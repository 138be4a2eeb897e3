// A renamed directory gives everything in it two paths: the host's, and the one after the commit.
import { comparePaths, nearestKey, parentOf, rebase } from '../base/paths.js';
import { filtered, joinSorted, mapped, mergeSorted, preferring, View } from '../base/stream.js';
import { walk } from '../base/fs/batch.js';
import { inodeOf, isDirectory, isHardLinked, looksAlike, type Stat } from '../base/fs/stat.js';
import {
  type Added,
  type Change,
  compareChanges,
  hasAfter,
  originOf,
  type WithAfter,
  without,
} from './model.js';
import {
  byOrigin,
  type Changes,
  changeSorter,
  collect,
  compareOrigins,
  indexOf,
  spoolPlaceOf,
  type StreamedSet,
} from './stream.js';
import { joinVersions } from './algebra.js';

/** Gives a function that moves a path from the nearest key above it to that key's value. */
function translator(pairs: Map<string, string>): (path: string) => string {
  return (path) => {
    const key = nearestKey(path, pairs);
    return key === undefined ? path : rebase(path, key, pairs.get(key) ?? key);
  };
}

const renamesIn = (changes: Changes): Change[] =>
  indexOf(changes).filter((change) => change.kind === 'renamed');

/** From a path after the commit to where that is on the host now. */
export const toHostPaths = (changes: Changes): ((path: string) => string) =>
  translator(new Map(renamesIn(changes).map((change) => [change.path, originOf(change)])));

/** From a path on the host to where that is after the commit. */
export const toFinalPaths = (changes: Changes): ((path: string) => string) =>
  translator(new Map(renamesIn(changes).map((change) => [originOf(change), change.path])));

/** Adds at `path` what the host has at `origin`. */
function copyOfHostEntry(origin: string, path: string, after: Stat): Added {
  const added: Added = { path, kind: 'added', after, source: origin };
  if (!isDirectory(after)) added.movedFrom = origin;
  return added;
}

/** It says nothing of where a version is, so no rename concerns it. */
const staysPut = ({ kind, origin }: Change): boolean => kind === 'metadata' && origin === undefined;

/** What a rename carries along keeps its inode. Where hard links depend on that, a flat set says so. */
class KeptLinks {
  /** By path, the host files that changes link to. They have a stat once they are known to leave. */
  readonly #targets = new Map<string, Stat | undefined>();
  readonly #altered = new Set<string>();

  constructor(index: readonly Change[]) {
    for (const change of index) {
      if (change.linkTo !== undefined) this.#targets.set(change.linkTo, undefined);
      if (staysPut(change) && change.before) this.#altered.add(inodeOf(change.before));
    }
  }

  leaves(old: Change): void {
    if (this.#targets.has(originOf(old))) this.#targets.set(originOf(old), old.before);
  }

  /** `carried` is the deletion of the host's entry, if the new version is that very one. */
  restate(next: WithAfter, carried?: Change): WithAfter {
    const isOwn = next.linkTo !== undefined;
    const linkTo = next.linkTo ?? (carried && originOf(carried));
    if (linkTo === undefined || isDirectory(next.after)) return next;
    const file = isOwn ? this.#targets.get(linkTo) : carried?.before;
    if (!file) return next;
    // New metadata reaches a host file only by a name that stays.
    const fits = looksAlike(file, next.after) || this.#altered.has(inodeOf(file));
    const isNeeded = isHardLinked(file) || this.#targets.has(linkTo);
    return fits && isNeeded ? { ...next, linkTo } : without(next, 'linkTo');
  }
}

/** The one change for a path from which a version leaves, or at which one arrives. */
function joinAt(path: string, old: Change | undefined, next: WithAfter | undefined): Change {
  const { before, base } = old ?? {};
  if (!next) return { path, kind: 'deleted', before: before as Stat, base };
  const isOneChange = old?.after && old.origin === undefined && old.source !== undefined;
  return isOneChange ? next : { ...joinVersions(path, before, next), base: (old ?? next).base };
}

/**
 * The same result without `renamed`, in order: each path has one change, and the host's version is
 * at that path. What a rename carried along is deleted and added, with the host file as its source
 * and `movedFrom`. `walkHost` lists that, if not from the host as it is now. A long listing is
 * spooled in `directory`.
 */
export async function flatViewOf(
  { changes, directory }: { changes: Changes; directory?: string },
  walkHost = walk,
): Promise<Iterable<Change>> {
  const renames = renamesIn(changes);
  if (renames.length === 0) return changes;

  const listing = changeSorter(directory);
  const origins = new Set(renames.map(originOf));
  const tops = [...origins].filter((path) => nearestKey(parentOf(path), origins) === undefined);
  await walkHost(tops, {}, ({ path, stat }) =>
    listing.push({ path, kind: 'deleted', before: stat }),
  );
  const onHost = listing.finish();
  const lost = (): Iterable<Change> => filtered(byOrigin(changes), (each) => !staysPut(each));
  const leaving = (): Iterable<Change> => preferring(lost(), onHost, compareOrigins);
  const links = new KeptLinks(indexOf(changes));
  if (indexOf(changes).some(({ linkTo }) => linkTo !== undefined))
    for (const old of leaving()) links.leaves(old);

  const finalPath = toFinalPaths(renames);
  const arrivals = changeSorter(directory);
  for (const [own, old] of joinSorted(lost(), onHost, compareOrigins)) {
    if (own || !old.before) continue;
    arrivals.push(links.restate(copyOfHostEntry(old.path, finalPath(old.path), old.before), old));
  }
  const carried = arrivals.finish() as Iterable<WithAfter>;
  const brought = View.of(changes)
    .filter((change): change is WithAfter => hasAfter(change) && !staysPut(change))
    .map((change) => {
      const { source, path, after, kind } = change;
      const next = source === undefined ? copyOfHostEntry(originOf(change), path, after) : change;
      return links.restate(next, kind === 'metadata' ? change : undefined);
    });

  return new View(() => {
    const pairs = joinSorted(leaving(), preferring(brought, carried, compareChanges), (old, next) =>
      comparePaths(originOf(old), next.path),
    );
    const joined = mapped(pairs, ([old, next]) =>
      joinAt(old ? originOf(old) : next.path, old, next),
    );
    return mergeSorted(filtered(changes, staysPut), joined, compareChanges);
  });
}

/** For a short list. */
export const flatten = async (changes: Change[], walkHost = walk): Promise<Change[]> =>
  renamesIn(changes).length === 0 ? changes : [...(await flatViewOf({ changes }, walkHost))];

/** What the renames carried along is held in memory, as any move is. */
export async function withoutRenames(set: StreamedSet): Promise<StreamedSet> {
  if (renamesIn(set.changes).length === 0) return set;
  return { ...set, changes: collect(await flatViewOf(set), spoolPlaceOf(set)) };
}
