// What a command found when it started: the host, with the changes of the sandbox's earlier runs on top.
import { lstatSync, type Stats } from 'node:fs';
import { attempt } from '../base/errors.js';
import type { Change } from '../changes/model.js';
import { toFinalPaths, toHostPaths } from '../changes/renames.js';
import { isDirectory, mtimeMs } from '../fs/stat.js';
import { raw } from '../text/bytes.js';

export interface Glimpse {
  isDirectory: boolean;
  mode: number;
  size: number;
  mtimeMs: number;
}

/** Undefined where there was nothing. */
export type Baseline = (path: string) => Glimpse | undefined;

export const lstat = (path: string): Stats | undefined =>
  attempt(() => lstatSync(raw(path), { throwIfNoEntry: false }));

export const isUnchanged = (now: Stats, then: Glimpse): boolean =>
  !then.isDirectory &&
  (now.mode & 0o7777) === then.mode &&
  now.size === then.size &&
  (now.isSymbolicLink() || Math.abs(now.mtimeMs - then.mtimeMs) < 1);

export function baselineOf(earlier: readonly Change[]): Baseline {
  // Of two changes at one path, the deletion comes first.
  const versions = new Map(earlier.map(({ path, after }) => [path, after]));
  const [hostPath, finalPath] = [toHostPaths(earlier), toFinalPaths(earlier)];
  return (path) => {
    const stat = versions.get(path);
    if (stat)
      return {
        isDirectory: isDirectory(stat),
        mode: stat.mode,
        size: stat.size,
        mtimeMs: mtimeMs(stat),
      };
    const host =
      versions.has(path) || finalPath(hostPath(path)) !== path ? undefined : lstat(hostPath(path));
    return (
      host && {
        isDirectory: host.isDirectory(),
        mode: host.mode & 0o7777,
        size: host.size,
        mtimeMs: host.mtimeMs,
      }
    );
  };
}
