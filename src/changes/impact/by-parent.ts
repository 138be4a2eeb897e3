// A cache for what depends only on a path's directory.
import { sep } from 'node:path';
import { parentOf } from '../../base/paths.js';

/** Computes once for each directory, and answers for any path in it. Quickest on sorted paths. */
export function byParent<T>(compute: (directory: string) => T): (path: string) => T {
  const known = new Map<string, { prefix: string; value: T }>();
  let latest: { prefix: string; value: T } | undefined;
  return (path) => {
    const prefix = path.slice(0, path.lastIndexOf(sep) + 1);
    if (latest?.prefix !== prefix) {
      latest = known.get(prefix) ?? { prefix, value: compute(parentOf(path)) };
      known.set(prefix, latest);
    }
    return latest.value;
  };
}
