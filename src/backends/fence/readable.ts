// Lists the paths that a command behind Landlock may read. Landlock can only allow, so to close
// some paths, all that lies around them is opened.
import { ancestorsOf, isWithinAny } from '../../base/paths.js';
import { entriesOf } from '../../base/fs/entries.js';
import type { Bounds } from '../backend.js';

/** The paths below which files may be read. Empty if reading is not limited at all. */
export function readablePaths({ unreadable = [], writable }: Bounds): string[] {
  if (unreadable.length === 0) return [];
  const above = new Set(unreadable.flatMap((path) => [...ancestorsOf(path)]));
  const around = [...above]
    .filter((directory) => !isWithinAny(directory, unreadable))
    .flatMap(entriesOf)
    // A rule for a symlink would open what it leads to. That has a rule of its own, if it may.
    .filter(({ path, isSymlink }) => !isSymlink && !above.has(path) && !unreadable.includes(path))
    .map(({ path }) => path);
  return [...around, ...writable];
}
