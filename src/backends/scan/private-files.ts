// Finds the host's files that the command has moved to a place which ends with the run: the
// overlay's /dev/shm, or the clone's TMPDIR. A commit would delete the only copy.
import { lstatSync, readdirSync } from 'node:fs';
import type { Disturbance } from '../../base/disturbance.js';
import { attempt } from '../../base/errors.js';
import { withSameContent } from '../../base/fs/batch.js';
import { groupBy } from '../../base/lists.js';
import { childOf, nameOf } from '../../base/paths.js';
import { decode, raw } from '../../base/text/bytes.js';
import { quotePath } from '../../base/text/quote.js';
import { type Change, losesVersion, originOf } from '../../tree/model.js';

/** Of one size, how many private files each lost one is compared with, those of its name first. */
const MOST_COMPARED = 8;

interface PrivateFile {
  path: string;
  size: number;
}

/** What we may not look at, the command could not have moved there whole. */
function* filesIn(directory: string): Generator<PrivateFile> {
  for (const name of attempt(() => readdirSync(raw(directory), 'buffer')) ?? []) {
    const path = childOf(directory, decode(name));
    const stats = attempt(() => lstatSync(raw(path)));
    if (stats?.isDirectory()) yield* filesIn(path);
    else if (stats?.isFile() && stats.size > 0) yield { path, size: stats.size };
  }
}

/** `directory` is where whatif can read the place, and `shownAs` what the user calls it. */
export async function findMovedAway(
  changes: Iterable<Change>,
  directory: string,
  shownAs: string,
): Promise<Disturbance[]> {
  const bySize = groupBy([...filesIn(directory)], ({ size }) => size);
  if (bySize.size === 0) return [];
  const pairs: [lost: string, copy: string][] = [];
  const arrived = new Set<string>();
  for (const change of changes) {
    if (change.movedFrom !== undefined) arrived.add(change.movedFrom);
    if (!losesVersion(change) || change.before.type !== 'file') continue;
    const lost = originOf(change);
    const copies = bySize.get(change.before.size) ?? [];
    const namesakes = copies.filter(({ path }) => nameOf(path) === nameOf(lost));
    for (const { path } of new Set([...namesakes, ...copies.slice(0, MOST_COMPARED)]))
      pairs.push([lost, path]);
  }
  const unsaved = pairs.filter(([lost]) => !arrived.has(lost));
  const moved = await withSameContent(unsaved, (pair) => pair);
  return [...new Set([...moved].map(([lost]) => lost))].map((path) => ({
    code: 'private-place',
    path,
    text:
      `${quotePath(path)} was moved to ${shownAs}, which ends with the run, so a commit would ` +
      'leave no copy of it: move it elsewhere',
  }));
}
