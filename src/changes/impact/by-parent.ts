import { sep } from 'node:path';
import { parentOf } from '../../base/paths.js';

/** Works something out once for each directory, and gives it for any path in that. Quickest when the paths come sorted. */
export function byParent<T>(compute: (directory: string) => T): (path: string) => T {
  const known = new Map<string, { start: string; value: T }>();
  let latest: { start: string; value: T } | undefined;
  return (path) => {
    const start = path.slice(0, path.lastIndexOf(sep) + 1);
    if (latest?.start !== start)
      known.set(start, (latest = known.get(start) ?? { start, value: compute(parentOf(path)) }));
    return latest.value;
  };
}
