// An export is as private as the most private file in it. A file is private by its own mode, or by
// that of any directory on the way to it.
import { statAll } from '../base/fs/batch.js';
import { isDirectory, type Stat } from '../base/fs/stat.js';
import type { Pair } from '../explain/diff/pairs.js';
import { directoriesAbove } from './export.js';

const OWNER = 0o700;
const GROUP = 0o070;
const OTHERS = 0o007;
const READ = 0o444;
const SEARCH = 0o111;

/** Gives the permission bits that the export's file may have, if it belongs to that group. */
export type ModeLimit = (gid: number) => number;

function limitFor(stat: Stat, gid: number): number {
  // The bits then do not tell who is let in.
  if (stat.xattrs?.['system.posix_acl_access'] !== undefined) return OWNER;
  const open = stat.mode & (isDirectory(stat) ? SEARCH : READ);
  if (!(open & GROUP)) return OWNER;
  if (open & OTHERS) return OWNER | GROUP | OTHERS;
  return stat.gid === gid ? OWNER | GROUP : OWNER;
}

/** Both versions count, since a patch shows the old one too. */
export async function modeLimitOf(pairs: readonly Pair[]): Promise<ModeLimit> {
  const above = await statAll(directoriesAbove(pairs.map(({ change }) => change.path)));
  const stats = pairs
    .flatMap(({ old, next }) => [old?.stat, next?.stat])
    .concat([...above.values()])
    .filter((stat) => stat !== undefined)
    .filter((stat) => stat.type === 'file' || isDirectory(stat));
  return (gid) => stats.reduce((limit, stat) => limit & limitFor(stat, gid), 0o777);
}
