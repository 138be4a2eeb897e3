// Keeps the new versions in a sandbox readable and movable for its owner, whatever modes the
// command gave them.
import { dirname } from 'node:path';
import { childOf, comparePaths } from '../base/paths.js';
import { perform } from '../base/fs/batch.js';
import { optional, setNoDump } from '../base/fs/operations.js';
import { hasFlag, isClosed, openMode } from '../base/fs/stat.js';
import { isRootUser } from '../base/platform/user.js';
import { createsDirectory, hasHostSource } from './model.js';
import { indexOf, type StreamedSet } from './stream.js';

/** Adds the owner's permissions where they are missing. The change set keeps the true modes. */
async function openModes(set: StreamedSet): Promise<void> {
  const modes = new Map<string, number>();
  const newDirectories = new Set(
    indexOf(set.changes)
      .filter(createsDirectory)
      .map(({ source }) => source),
  );
  for (const change of set.changes) {
    const { source, after } = change;
    if (source === undefined || !after || hasHostSource(change)) continue;
    if (isClosed(after)) modes.set(source, openMode(after));
    // The directories that merely hold sources.
    let holder = dirname(source);
    while (holder !== '.' && !modes.has(holder) && !newDirectories.has(holder)) {
      modes.set(holder, 0o700);
      holder = dirname(holder);
    }
  }
  const parentsFirst = [...modes].sort(([a], [b]) => comparePaths(a, b));
  await perform(
    parentsFirst.map(([source, mode]) => optional(['chmod', childOf(set.directory, source), mode])),
  );
}

/** Opens the sources, and gives them the no-dump flag that overlayfs did not pass on. */
export async function openSources(set: StreamedSet): Promise<void> {
  if (!isRootUser) await openModes(set);
  const operations = indexOf(set.changes).flatMap((change) => {
    const { source, after } = change;
    if (source === undefined || !after || !hasFlag(after, 'd') || hasHostSource(change)) return [];
    return [optional(setNoDump(childOf(set.directory, source), after))];
  });
  if (operations.length > 0) await perform(operations);
}
