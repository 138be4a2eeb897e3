// Turns a command's bounds into what the helper needs for Landlock and for its guard. Landlock can
// only allow, so to close some paths to reading, all that lies around them is opened.
import { existsSync } from 'node:fs';
import { entriesOf } from '../../base/fs/names.js';
import type { FenceLaunch } from '../../base/helper/protocol.js';
import { ancestorsOf, canonical, isWithin, isWithinAny } from '../../base/paths.js';
import type { Bounds } from '../backend.js';

/** Some programs ignore TMPDIR, and semaphores and shared memory are files in the last. */
const SCRATCH = ['/tmp', '/var/tmp', '/dev/shm'];

const holdsAny = (directory: string, paths: readonly string[]): boolean =>
  paths.some((path) => isWithin(path, directory));

/** The paths below which files may be read. Empty if reading is not limited at all. */
function readableAround(unreadable: readonly string[]): string[] {
  const above = new Set(unreadable.flatMap((path) => [...ancestorsOf(path)]));
  return (
    [...above]
      .filter((directory) => !isWithinAny(directory, unreadable))
      .flatMap(entriesOf)
      // A rule for a symlink would open what it leads to. That has a rule of its own, if it may.
      .filter(({ path, isSymlink }) => !isSymlink && !above.has(path) && !unreadable.includes(path))
      .map(({ path }) => path)
  );
}

/**
 * Those of the `places` that Landlock leaves open. Only the guard protects what is in them, so
 * secrets are not left to that, and without a guard only shared memory is open.
 */
export function scratchFor(
  { hidden = [], precious }: Bounds,
  isGuarded: boolean,
  places: readonly string[],
): string[] {
  const open = places.filter((place) => !holdsAny(place, hidden) && !isWithinAny(place, precious));
  return isGuarded
    ? open
    : open.filter((place) => place.endsWith('shm') && !holdsAny(place, precious));
}

export function rulesFor(
  bounds: Bounds,
  isGuarded: boolean,
): Pick<FenceLaunch, 'writable' | 'scratch' | 'readable' | 'unreadable'> {
  const { writable, hidden = [], store = [] } = bounds;
  const places = new Set(SCRATCH.filter(existsSync).map((path) => canonical(path)));
  const scratch = scratchFor(bounds, isGuarded, [...places]);
  // Landlock also closes what the host makes meanwhile above a closed path, which the guard does not.
  const needsLandlock = hidden.length > 0 || !isGuarded;
  const closed = needsLandlock
    ? [...hidden, ...store.filter((path) => !isWithinAny(path, scratch))]
    : [];
  const readable = closed.length > 0 ? [...readableAround(closed), ...writable] : [];
  return { writable, scratch, readable, unreadable: store };
}
