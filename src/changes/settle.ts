// The last steps from a comparison to a change set, the same for every backend.
import { dirname, isAbsolute } from 'node:path';
import {
  type Facts,
  isClosed,
  isDirectory,
  isHardLinked,
  openMode,
  sameAttributes,
  sameStamp,
} from '../system/facts.js';
import { perform } from '../system/files.js';
import { optional } from '../system/operations.js';
import { childOf, comparePaths, isBelow, nearestKey } from '../system/paths.js';
import { isRootUser } from '../system/user.js';
import type { Compared } from './compare.js';
import { linkToHost } from './links.js';
import {
  type Change,
  type ChangeSet,
  compareChanges,
  createsDirectory,
  originOf,
  removesDirectory,
} from './model.js';
import { findMoves } from './moves.js';

/** A directory stays if something in it is not ours to delete. */
function spare(changes: Change[], excluded: readonly string[]): Change[] {
  return changes.filter(
    (change) =>
      !(
        change.kind === 'deleted' &&
        isDirectory(change.before) &&
        excluded.some((path) => isBelow(path, originOf(change)))
      ),
  );
}

/** A path that an earlier run changed still rests on the version that the host had then. */
function inherit(changes: readonly Change[], earlier: readonly Change[]): void {
  if (earlier.length === 0) return;
  const byOrigin = new Map(
    earlier.filter((change) => change.before).map((change) => [originOf(change), change]),
  );
  const added = new Map(
    earlier.filter((change) => !change.before).map((change) => [change.path, change]),
  );
  const removed = new Set(earlier.filter(removesDirectory).map(originOf));
  const isSame = (a: Facts, b: Facts): boolean =>
    isDirectory(a) ? isDirectory(b) && sameAttributes(a, b) : sameStamp(a, b);

  for (const change of changes) {
    const origin = originOf(change);
    const [had, wasNew] = [byOrigin.get(origin), added.get(change.path)];
    let reason: string | undefined;
    if (!change.before)
      reason = wasNew
        ? wasNew.stale
        : had && had.kind !== 'renamed' && had.origin === undefined
          ? 'deleted on the host'
          : undefined;
    else if (had)
      reason = isSame(had.before as Facts, change.before) ? had.stale : 'changed on the host';
    else if (wasNew || (change.kind === 'deleted' && nearestKey(origin, removed) !== undefined))
      reason = 'created on the host';
    if (reason) change.stale = reason;
    // The layer that the later run had no longer knew that this file has other names on the host.
    const wasLinked = had?.inPlace ?? (had?.kind === 'metadata' && isHardLinked(had.before));
    if (wasLinked && change.kind === 'modified' && had?.after?.ino === change.after?.ino)
      change.inPlace = true;
  }
}

export async function settle(
  compared: Compared,
  directory: string,
  excluded: readonly string[],
  earlier: readonly Change[],
): Promise<ChangeSet> {
  linkToHost(compared);
  const changes = spare(compared.changes, excluded);
  inherit(changes, earlier);
  const set = { directory, changes, times: compared.times };
  return { ...set, changes: (await findMoves(set)).sort(compareChanges) };
}

/** Lets the owner reach, read and move sources that the run left closed. The change set has their true modes. */
export function openSources(set: ChangeSet): Promise<void> {
  const modes = new Map<string, number>();
  const isOwn = ({ source }: Change): boolean => source !== undefined && !isAbsolute(source);
  const versions = new Set(set.changes.filter(createsDirectory).map(({ source }) => source));
  for (const change of isRootUser ? [] : set.changes.filter(isOwn)) {
    const source = change.source as string;
    if (isClosed(change.after as Facts)) modes.set(source, openMode(change.after as Facts));
    // The directories that merely hold sources.
    for (let at = dirname(source); at !== '.' && !modes.has(at); at = dirname(at)) {
      if (versions.has(at)) break;
      modes.set(at, 0o700);
    }
  }
  return perform(
    [...modes]
      .sort(([a], [b]) => comparePaths(a, b))
      .map(([source, mode]) => optional(['chmod', childOf(set.directory, source), mode])),
  );
}
