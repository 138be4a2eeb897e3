// Finds the foreign entries that the search at the start has missed, and that the command may have
// failed to change. overlayfs copies up from the top down, so such a failure leaves the entry's
// parent in the layer.
import { lstatSync, readdirSync } from 'node:fs';
import type { Disturbance } from '../../../base/disturbance.js';
import { attempt } from '../../../base/errors.js';
import { walk } from '../../../base/fs/batch.js';
import { isDirectory } from '../../../base/fs/stat.js';
import { childOf, parentOf } from '../../../base/paths.js';
import { mayWrite, uid } from '../../../base/platform/user.js';
import { decode, raw } from '../../../base/text/bytes.js';
import { quotePath } from '../../../base/text/quote.js';
import type { Root } from '../../live-view.js';
import { isForeign } from './foreign.js';

const STICKY = 0o1000;

/** The host's directories that the layer has too, each with whether it is empty there. */
function* copiedUp({ directory, path }: Root): Generator<[path: string, isEmpty: boolean]> {
  // One that is closed to its owner has nothing that the command could reach.
  const entries = attempt(() => readdirSync(raw(directory), 'buffer').map(decode)) ?? [];
  yield [path, entries.length === 0];
  // A directory has a link from each that is in it, or else its filesystem does not count them.
  if (attempt(() => lstatSync(raw(directory)).nlink) === 2) return;
  const isDirectoryAt = (at: string): boolean =>
    attempt(() => lstatSync(raw(at), { throwIfNoEntry: false })?.isDirectory()) ?? false;
  for (const name of entries) {
    const below = { directory: childOf(directory, name), path: childOf(path, name) };
    if (isDirectoryAt(below.path) && isDirectoryAt(below.directory)) yield* copiedUp(below);
  }
}

/** Call after the scan, since it moves the access times in the layers. */
export async function findMissed(
  layers: readonly Root[],
  isPrepared: (path: string) => boolean,
): Promise<Disturbance[]> {
  const tops = new Set(layers.map(({ path }) => path));
  const touched = new Map(
    layers
      .flatMap((layer) => [...copiedUp(layer)])
      .filter(([path]) => !tops.has(path) && !isPrepared(path)),
  );
  const missed: string[] = [];
  await walk([...touched.keys()], { depth: 1 }, ({ path, depth, stat }) => {
    if (depth === 0 || !isForeign(stat) || stat.type === 'symlink' || isPrepared(path)) return;
    // Without a change in it, the parent was on the way to something deeper.
    const wasOnTheWay = isDirectory(stat) && touched.get(parentOf(path)) === true;
    const isPublic = isDirectory(stat) && (stat.mode & STICKY) !== 0;
    if (wasOnTheWay || (!isPublic && (stat.uid === uid || mayWrite(path)))) missed.push(path);
  });
  return missed.map((path) => ({
    code: 'foreign-owner',
    path,
    text:
      `${quotePath(path)} has another owner or group, so a write there failed with "Value too ` +
      'large for defined data type". Name it on the command line, and whatif prepares it first',
  }));
}
