// The shell commands that set owners, modes and times.
import { octalMode } from '../../tree/describe.js';
import { ctimeMs, isDirectory, mtimeMs, type Stat, type Time } from '../../base/fs/stat.js';

export const SETGID = 0o2000;
export const SETUID_AND_SETGID = 0o6000;
/** How far apart the mtime and the ctime of an ordinary write can be. */
const CLOCK_SLACK_MS = 2000;

/** What an entry has before the commands run. */
export interface CurrentAttributes {
  mode: number;
  uid: number;
  /** Undefined if it is not known. */
  gid: number | undefined;
}

/** The commands that lead from one owner and mode to another. `path` is a shell word. */
export function attributeCommands(path: string, from: CurrentAttributes, to: Stat): string[] {
  const commands: string[] = [];
  if (from.uid !== to.uid) commands.push(`chown -h ${to.uid}:${to.gid} ${path}`);
  else if (from.gid !== to.gid) commands.push(`chgrp -h ${to.gid} ${path}`);
  if (to.type === 'symlink') return commands;

  // chown and chgrp clear the setuid and setgid bits.
  const losesSetId = commands.length > 0 && (to.mode & SETUID_AND_SETGID) !== 0;
  // GNU chmod keeps those two bits of a directory, unless it is told by name.
  if (isDirectory(to) && from.mode & SETUID_AND_SETGID & ~to.mode)
    commands.push(`chmod ug-s ${path}`);
  if (from.mode !== to.mode || losesSetId) commands.push(`chmod ${octalMode(to.mode)} ${path}`);
  return commands;
}

/** Whether the time was set on purpose, as by `touch` or `tar`, and not by the last write. */
export const hasChosenTime = (stat: Stat): boolean =>
  Math.abs(ctimeMs(stat) - mtimeMs(stat)) > CLOCK_SLACK_MS;

/** The time as `touch -d` takes it. Undefined for a year that does not have four digits. */
export function timeWord({ mtime, mtimeNs }: Time): string | undefined {
  const date = new Date(mtime * 1000);
  const year = date.getUTCFullYear();
  if (!(year >= 0 && year <= 9999)) return undefined;
  const seconds = date.toISOString().replace(/\.\d+Z$/, '');
  return mtimeNs > 0 ? `${seconds}.${String(mtimeNs).padStart(9, '0')}Z` : `${seconds}Z`;
}
