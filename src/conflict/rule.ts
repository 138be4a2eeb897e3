// The rule for one entry: the host has changed it, unless it is provably what it was when the
// command could first see it.
import { sep } from 'node:path';
import { cacheTest } from '../base/caches.js';
import { parentOf, withSlashes } from '../base/paths.js';
import {
  isDirectory,
  mtimeMs,
  sameAttributes,
  sameMtime,
  sameShape,
  type Stat,
} from '../base/fs/stat.js';
import { hashOfId } from '../git/blob.js';
import { isGitIndex, isInGitDirectory } from '../git/layout.js';
import { trackedDigestFinder } from '../git/tracked.js';
import { gitDirectoryFinder } from '../git/unit/places.js';
import { type Change, type ChangeSet, isStale, seenBy, sourceOf } from '../tree/model.js';
import { oldVersionFinder } from '../tree/originals.js';
import { onHost, tryToRead } from '../tree/version.js';
import { digestOf, digestOfVersion } from '../git/digest.js';
import { identityOf, type WasRestored } from './restorations.js';
import { birthOf } from './since.js';
import { isUntouched } from './untouched.js';
import type { Cause } from './model.js';

/** Making or removing another name of a file moves its ctime too. */
const isOnlyRelinked = (seen: Stat, now: Stat): boolean =>
  seen.ino === now.ino && seen.links !== now.links && sameShape(seen, now) && sameMtime(seen, now);

/** It is named after its content, and git touches it to keep it from being pruned. */
const isGitObject = (path: string): boolean =>
  /\.git\/(.+\/)?(objects\/([0-9a-f]{2}\/|pack\/pack-)|sharedindex\.)[0-9a-f]{38,}(\.\w+)?$/.test(
    withSlashes(path),
  );

/** The proofs that take more work, for entries that something has touched. */
export class HostRule {
  readonly #trackedDigest = trackedDigestFinder();
  readonly #gitDirectoryOf = gitDirectoryFinder();
  #isInCache: ((path: string) => boolean) | undefined;
  #born: number | undefined;

  constructor(
    private readonly set: Pick<ChangeSet, 'directory'>,
    readonly wasRestored: WasRestored,
  ) {}

  /** Whether the host has what the command started from. `now` is at `location`. */
  isAsSeen(change: Change, location: string, now: Stat | undefined): boolean {
    const seen = seenBy(change);
    if (seen === undefined) return false;
    if (seen === 'absent' || !now) return seen === 'absent' && !now;
    if (isUntouched(seen, now, change.kind)) return true;
    if (seen.type !== now.type) return false;

    const wasRestored = this.wasRestored(identityOf(now), identityOf(seen));
    if (wasRestored && !isDirectory(now)) return true;
    if (!sameAttributes(seen, now)) return false;
    return isDirectory(now) ? wasRestored : this.#hasSameContent(change, location, seen, now);
  }

  #hasSameContent(change: Change, location: string, seen: Stat, now: Stat): boolean {
    if (!sameShape(seen, now) && !isGitIndex(location)) return false;
    // A socket with the same name is another server's.
    if (seen.type !== 'file' || seen.size === 0)
      return sameShape(seen, now) && seen.type !== 'socket';
    if (isGitObject(location)) return true;
    const digest = change.base?.digest ?? this.#trackedDigest(location, seen);
    if (digest !== undefined)
      return digest === digestOfVersion(onHost(location, now), hashOfId(digest));
    // Never the host's own file: another one from the same tick of the clock would vouch for itself.
    const file = oldVersionFinder(this.set.directory)(location, seen);
    const original = file !== location && tryToRead({ file });
    if (original) return tryToRead(onHost(location, now))?.equals(original) === true;
    return !isStale(change) && isOnlyRelinked(seen, now);
  }

  /**
   * For a change whose result the host has already: whether it is an update of its own, which would
   * be lost. Two runs that each add 1 to a counter end with the same bytes.
   */
  isUpdate(change: Change, location: string, now: Stat): boolean {
    const { after, kind, movedFrom, linkTo } = change;
    if (after?.type !== 'file' || after.size === 0) return false;
    // Against the host's new version, a write of the same bytes looks like a change of time.
    if ((kind === 'metadata' && !isStale(change)) || (movedFrom ?? linkTo) !== undefined)
      return false;
    // Two copies of one older file, as from an archive or from a layer of -L.
    this.#born ??= birthOf(this.set.directory);
    if (sameMtime(after, now) && mtimeMs(after) < this.#born) return false;
    if (isInGitDirectory(location) || this.#gitDirectoryOf(parentOf(location))) return false;
    this.#isInCache ??= cacheTest();
    return !this.#isInCache(location);
  }

  /** Whether a change to git's index says nothing that the host's does not, or did not. */
  isOnlyStatCache(change: Change, location: string, now: Stat | undefined): boolean {
    if (!isGitIndex(location) || change.after?.type !== 'file' || now?.type !== 'file')
      return false;
    const content = tryToRead({ file: sourceOf(this.set, change) });
    const digest = content && digestOf(location, content);
    return (
      digest !== undefined &&
      (digest === change.base?.digest || digest === digestOfVersion(onHost(location, now)))
    );
  }
}

const GIT_REF = /[\\/]\.git[\\/](?:.*[\\/])?refs[\\/](heads|tags)[\\/](.+)$/;

function divergenceAt(location: string): Cause | undefined {
  const [, kind, name] = GIT_REF.exec(location) ?? [];
  if (name === undefined || location.includes(`${sep}logs${sep}refs${sep}`)) return undefined;
  return { code: 'diverged', ref: kind === 'heads' ? 'branch' : 'tag', name: withSlashes(name) };
}

/** Why an entry that is not as it was seen is a conflict. */
export function causeOfConflict(change: Change, location: string, now: Stat | undefined): Cause {
  const { before, after, base } = change;
  if (!now) return { code: before ? 'deleted' : (base?.stale ?? 'deleted') };
  const divergence = after?.type === 'file' && now.type === 'file' && divergenceAt(location);
  if (divergence) return divergence;
  if (!before) return { code: 'created' };
  if (before.type !== now.type) return { code: 'other-type', type: now.type };
  return { code: base?.stale ?? 'changed' };
}
