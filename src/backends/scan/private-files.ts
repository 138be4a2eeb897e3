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

/** What such a file holds cannot be compared, so it may hold anything that was deleted. */
const ARCHIVE = /\.(tar|tgz|tbz2?|txz|zip|gz|xz|zst|bz2|7z|cpio|bundle|gpg|age)$/i;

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

/** `directory` is where whatif can read the place, which may be one file, and `shownAs` what the user calls it. */
export async function findMovedAway(
  changes: Iterable<Change>,
  directory: string,
  shownAs: string,
): Promise<Disturbance[]> {
  const top = attempt(() => lstatSync(raw(directory)));
  const files =
    top?.isFile() && top.size > 0 ? [{ path: directory, size: top.size }] : [...filesIn(directory)];
  if (files.length === 0) return [];
  const bySize = groupBy(files, ({ size }) => size);
  const archive = files.find(({ path }) => ARCHIVE.test(path));
  const deleted: string[] = [];
  const pairs: [lost: string, copy: string][] = [];
  const arrived = new Set<string>();
  for (const change of changes) {
    if (change.movedFrom !== undefined) arrived.add(change.movedFrom);
    if (!losesVersion(change) || change.before.type !== 'file') continue;
    const lost = originOf(change);
    if (archive && change.kind === 'deleted') deleted.push(lost);
    const copies = bySize.get(change.before.size) ?? [];
    const namesakes = copies.filter(({ path }) => nameOf(path) === nameOf(lost));
    for (const { path } of new Set([...namesakes, ...copies.slice(0, MOST_COMPARED)]))
      pairs.push([lost, path]);
  }
  const unsaved = pairs.filter(([lost]) => !arrived.has(lost));
  const moved = await withSameContent(unsaved, (pair) => pair);
  const lostTo = (place: string, path: string): Disturbance => ({
    code: 'private-place',
    path,
    text: `${quotePath(path)} ${place}, which ends with the run, so a commit would leave no copy of it: move it elsewhere`,
  });
  const paths = new Set([...moved].map(([lost]) => lost));
  const [packed] = deleted.filter((path) => !paths.has(path) && !arrived.has(path));
  return [
    ...[...paths].map((path) => lostTo(`was moved to ${shownAs}`, path)),
    ...(archive && packed
      ? [lostTo(`may have gone into ${quotePath(nameOf(archive.path))} in ${shownAs}`, packed)]
      : []),
  ];
}
