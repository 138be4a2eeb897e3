// One line for a renamed directory is enough, unless a directory is at one of its paths both before and after
// (`mv dist old; mkdir dist`). Somebody who looks up dist/a must then find it, so what was carried along is named too.
import { childOf } from '../base/paths.js';
import { statAll, walk } from '../fs/batch.js';
import { isDirectory } from '../fs/stat.js';
import { type Change, compareChanges, originOf } from './model.js';
import { toHostPaths } from './renames.js';

type Move = [origin: string, path: string];

/** For showing only: the further entries are `renamed` whatever their type, and cannot be committed. */
export async function withCarried(changes: readonly Change[]): Promise<readonly Change[]> {
  let moves = changes
    .filter(({ kind }) => kind === 'renamed')
    .map((change): Move => [originOf(change), change.path]);
  if (moves.length === 0) return changes;
  const hostPath = toHostPaths(changes);
  const byOrigin = new Map(
    changes.filter(({ before }) => before).map((change) => [originOf(change), change]),
  );
  const placed = new Set(changes.filter(({ after }) => isDirectory(after)).map(({ path }) => path));
  const carried: Change[] = [];

  while (moves.length > 0) {
    const host = await statAll(moves.flatMap(([origin, path]) => [path, hostPath(origin)]));
    const isRefilled = (origin: string): boolean =>
      placed.has(origin) ||
      (hostPath(origin) !== origin && isDirectory(host.get(hostPath(origin))));
    const reused = moves.filter(
      ([origin, path]) => isDirectory(host.get(path)) || isRefilled(origin),
    );
    moves = [];
    await walk(
      reused.map(([origin]) => origin),
      { depth: 1 },
      ({ top, depth, name, path: origin, stat }) => {
        const own = byOrigin.get(origin);
        if (depth === 0 || own?.kind === 'deleted' || own?.kind === 'renamed') return;
        const path = childOf((reused[top] as Move)[1], name);
        carried.push({ path, kind: 'renamed', origin, before: stat, after: own?.after ?? stat });
        if (isDirectory(stat) && own?.kind !== 'replaced') moves.push([origin, path]);
      },
    );
  }
  return carried.length > 0 ? carried.concat(changes).sort(compareChanges) : changes;
}
