// Keeps what a repository's refs, reflogs and index were when a change set began from them. The
// host may pack or move them later, and then only this tells what the changes mean.
import { lstatSync } from 'node:fs';
import { join } from 'node:path';
import { attempt } from '../../base/errors.js';
import { nameOf } from '../../base/paths.js';
import { raw } from '../../base/text/bytes.js';
import { blobId } from '../../git/blob.js';
import { digestOf } from '../../git/digest.js';
import { type Role, roleOf, WORK_TREE } from '../../git/unit/places.js';
import { NONE, parsePacked } from '../../git/unit/ref-files.js';
import { TABLE_LIST, tablesIn } from '../../git/unit/workshop.js';
import { BASES, type Change, isStale, seenBy } from '../../tree/model.js';
import { readOldVersion } from '../../tree/originals.js';
import { readIfThere, tryToRead } from '../../tree/version.js';
import { keepBaseIfRoom } from '../copies.js';
import { sinceOf } from '../since.js';
import { findRepositories } from './find.js';
import type { StreamedSet } from '../../tree/stream.js';

const KEPT: Role[] = ['ref', 'packed-refs', 'reflog', 'reftable', 'index'];

/** The content that a change started from: undefined for none, and 'unknown' unless certain. */
export function baseOf(directory: string, change: Change): Buffer | undefined | 'unknown' {
  const seen = seenBy(change);
  if (seen === 'absent' || (seen && seen.type !== 'file')) return undefined;
  if (seen?.size === 0) return Buffer.alloc(0);
  const digest = change.base?.digest;
  const untouched = seen && readOldVersion(directory, change.path, seen);
  if (untouched) return untouched;
  if (digest === undefined) return 'unknown';
  for (const file of [join(directory, BASES, digest), change.path]) {
    const content = tryToRead({ file });
    if (content && digestOf(change.path, content) === digest) return content;
  }
  return 'unknown';
}

/** A table never changes, and no other has its name. */
const tableKey = (name: string): string => blobId(Buffer.from(nameOf(name)));

export const keptTable = (directory: string, name: string): Buffer | undefined =>
  tryToRead({ file: join(directory, BASES, tableKey(name)) });

/** The host's packed refs, if they have been the same from `since` on. */
export function packedSince(repository: string, since: number): Map<string, string> | undefined {
  const file = join(repository, 'packed-refs');
  return attempt(() => {
    const bytes = readIfThere(file);
    return bytes && lstatSync(raw(file)).ctimeMs >= since ? undefined : parsePacked(bytes);
  });
}

/** What a file held when the project was frozen. Undefined if there was none. */
type FrozenReader = (path: string) => Buffer | undefined;

/** Gives the changes of one repository, one by one, their bases. */
class RepositoryBases {
  #packed: [Map<string, string> | undefined] | undefined;

  /** `directory` and `since` are the change set's. */
  constructor(
    private readonly repository: string,
    private readonly directory: string,
    private readonly since: number,
    private readonly readFrozen: FrozenReader | undefined,
  ) {}

  #readPacked(): Map<string, string> | undefined {
    const { repository, since, readFrozen } = this;
    if (!readFrozen) return packedSince(repository, since);
    return attempt(() => parsePacked(readFrozen(join(repository, 'packed-refs'))));
  }

  /** Keeps the copies, and gives what is new for the change's `base`, if anything is. */
  record(fullName: string, change: Change): Change['base'] {
    const name = fullName.replace(WORK_TREE, '');
    const role = roleOf(name);
    if (!KEPT.includes(role) || (role === 'reftable' && name !== TABLE_LIST)) return undefined;
    const base = { ...change.base };
    const content = baseOf(this.directory, change);
    if (content && content !== 'unknown') {
      base.digest ??= digestOf(change.path, content);
      keepBaseIfRoom(this.directory, base.digest, content);
      if (name === TABLE_LIST) this.#keepTables(change.path, content);
    }
    // A loose ref that comes or goes hides a packed one, or lays it bare.
    if (role === 'ref' && name === fullName && change.kind !== 'modified' && !isStale(change)) {
      const [packed] = (this.#packed ??= [this.#readPacked()]);
      if (packed) base.packed ??= packed.get(name) ?? NONE;
    }
    const isNew = base.digest !== change.base?.digest || base.packed !== change.base?.packed;
    return isNew ? base : undefined;
  }

  #keepTables(listPath: string, list: Buffer): void {
    for (const name of attempt(() => tablesIn(list)) ?? []) {
      const file = join(listPath, '..', '..', name);
      const content = this.readFrozen?.(file) ?? tryToRead({ file });
      if (content) keepBaseIfRoom(this.directory, tableKey(name), content);
    }
  }
}

/**
 * Gives a function that records the base of a change at one of the paths of `set`, and gives that
 * base if it is new. The copies go to the set's directory.
 */
export function repositoryBaseRecorder(
  set: StreamedSet,
  readFrozen?: FrozenReader,
): (change: Change) => Change['base'] {
  const places = new Map<string, [RepositoryBases, string]>();
  for (const [repository, changes] of findRepositories(set.changes)) {
    if (changes.get('HEAD')?.kind === 'added') continue;
    const bases = new RepositoryBases(repository, set.directory, sinceOf(set), readFrozen);
    for (const [name, { path }] of changes) places.set(path, [bases, name]);
  }
  return (change) => {
    const [bases, name = ''] = places.get(change.path) ?? [];
    return bases?.record(name, change);
  };
}
