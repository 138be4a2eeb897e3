// Keeps the new versions in a sandbox within reach of its owner.
import { dirname, isAbsolute } from 'node:path';
import { childOf, comparePaths } from '../base/paths.js';
import { perform } from '../fs/batch.js';
import { optional } from '../fs/operations.js';
import { isClosed, openMode, type Stat } from '../fs/stat.js';
import { isRootUser } from '../platform/user.js';
import { type Change, type ChangeSet, createsDirectory } from './model.js';

/** Lets the owner reach, read and move sources that the run left closed. The change set has their true modes. */
export function openSources(set: ChangeSet): Promise<void> {
  const modes = new Map<string, number>();
  const isOwn = ({ source }: Change): boolean => source !== undefined && !isAbsolute(source);
  const versions = new Set(set.changes.filter(createsDirectory).map(({ source }) => source));
  for (const change of isRootUser ? [] : set.changes.filter(isOwn)) {
    const source = change.source as string;
    if (isClosed(change.after as Stat)) modes.set(source, openMode(change.after as Stat));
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
