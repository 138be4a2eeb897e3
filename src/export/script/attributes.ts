// Commands for owners, modes and times. Each `path` is a shell word.
import { octalMode } from '../../changes/diff/notes.js';
import { ctimeMs, isDirectory, mtimeMs, type Stat, type Time } from '../../fs/stat.js';

const SET_ID = 0o6000;
const CLOCK_SLACK_MS = 2000;

/** What a path has before the commands run. A group that is not known is -1. */
export type Held = Pick<Stat, 'mode' | 'uid' | 'gid'>;

export function* attributeCommands(path: string, from: Held, to: Stat): Generator<string> {
  const isChowned = from.uid !== to.uid || from.gid !== to.gid;
  if (isChowned)
    yield from.uid === to.uid
      ? `chgrp -h ${to.gid} ${path}`
      : `chown -h ${to.uid}:${to.gid} ${path}`;
  if (to.type === 'symlink') return;
  // GNU chmod keeps these two bits of a directory, unless it is told by name.
  if (isDirectory(to) && from.mode & SET_ID & ~to.mode) yield `chmod ug-s ${path}`;
  // chown clears them.
  if (from.mode !== to.mode || (isChowned && to.mode & SET_ID))
    yield `chmod ${octalMode(to)} ${path}`;
}

/** Whether the time was set on purpose, as by `touch` or `tar`, and is not just that of the last write. */
export const hasChosenTime = (stat: Stat): boolean =>
  Math.abs(ctimeMs(stat) - mtimeMs(stat)) > CLOCK_SLACK_MS;

/** Undefined for a year that does not have four digits. */
export function timeWord({ mtime, mtimeNs }: Time): string | undefined {
  const seconds = /^\d{4}-[^.]*/.exec(new Date(mtime * 1000).toJSON() ?? '')?.[0];
  return seconds && `${seconds}${mtimeNs > 0 ? `.${String(mtimeNs).padStart(9, '0')}` : ''}Z`;
}
