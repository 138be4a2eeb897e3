// What a command found when it started: the host, with the changes of the sandbox's earlier runs
// on top. --watch reports what differs from that.
import { lstatSync, type Stats } from 'node:fs';
import { attempt } from '../../base/errors.js';
import { ChangeMap } from '../../tree/change-map.js';
import type { StreamedSet } from '../../tree/stream.js';
import { toFinalPaths, toHostPaths } from '../../tree/renames.js';
import { isDirectory, mtimeMs, type Stat } from '../../base/fs/stat.js';
import { raw } from '../../base/text/bytes.js';

/** As much of a stat as it takes to see a change. */
export interface BaselineEntry {
  isDirectory: boolean;
  mode: number;
  size: number;
  mtimeMs: number;
}

/** Gives undefined for a path where there was nothing. */
export type EntryAtStart = (path: string) => BaselineEntry | undefined;

const MODE_BITS = 0o7777;

/** Undefined for any failure: the command is changing these paths meanwhile. */
export const lstat = (path: string): Stats | undefined =>
  attempt(() => lstatSync(raw(path), { throwIfNoEntry: false }));

/** For anything but a directory. It goes by the stat alone, and never reads the content. */
export function isUnchanged(now: Stats, then: BaselineEntry): boolean {
  if (then.isDirectory || (now.mode & MODE_BITS) !== then.mode || now.size !== then.size)
    return false;
  // A copy of a symlink may not keep its time.
  return now.isSymbolicLink() || Math.abs(now.mtimeMs - then.mtimeMs) < 1;
}

function earlierEntry(stat: Stat): BaselineEntry {
  const { mode, size } = stat;
  return { isDirectory: isDirectory(stat), mode, size, mtimeMs: mtimeMs(stat) };
}

function hostEntry(path: string): BaselineEntry | undefined {
  const stats = lstat(path);
  if (!stats) return undefined;
  const { mode, size, mtimeMs } = stats;
  return { isDirectory: stats.isDirectory(), mode: mode & MODE_BITS, size, mtimeMs };
}

export function baselineOf(earlier: StreamedSet): EntryAtStart {
  const changes = ChangeMap.of(earlier);
  const hostPath = toHostPaths(earlier.changes);
  const finalPath = toFinalPaths(earlier.changes);
  return (path) => {
    const change = changes.get(path);
    if (change) return change.after && earlierEntry(change.after);
    const origin = hostPath(path);
    const wasRenamedAway = finalPath(origin) !== path;
    return wasRenamedAway ? undefined : hostEntry(origin);
  };
}
