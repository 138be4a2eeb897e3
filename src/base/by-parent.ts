// A cache for what depends only on a path's directory.
import { parentOf } from './paths.js';

/** Computes once for each directory, and answers for any path in it. Quickest on sorted paths. */
export function byParent<T>(compute: (directory: string) => T): (path: string) => T {
  const known = new Map<string, { directory: string; value: T }>();
  let latest: { directory: string; value: T } | undefined;
  return (path) => {
    const directory = parentOf(path);
    if (latest?.directory !== directory) {
      latest = known.get(directory) ?? { directory, value: compute(directory) };
      known.set(directory, latest);
    }
    // Equal strings are quickest to compare when they are one and the same.
    latest.directory = directory;
    return latest.value;
  };
}
