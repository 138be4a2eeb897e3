// A stand-in is a copy of a host entry that whatif puts into a sandbox before the command uses it.
// Without root, it cannot always have the original's owner, attributes or exact time. These
// functions keep such differences from being taken for the command's changes.
import { sameMtime, sameXattrs, type Stat, timeOf } from '../base/fs/stat.js';
import { isRootUser, mayEnter, mayRead, mayWrite, uid } from '../base/platform/user.js';

const SETUID_AND_OWNER_BITS = 0o4700;

/**
 * The mode to give the copy of a host entry. What is another user's on the host is ours in the
 * copy, so the owner's bits must say what we may do with the original.
 */
export function modeOfCopy(path: string, original: Stat): number {
  if (isRootUser || original.uid === uid) return original.mode;
  let mode = original.mode & ~SETUID_AND_OWNER_BITS;
  if (mayRead(path)) mode |= 0o400;
  if (mayWrite(path)) mode |= 0o200;
  if (mayEnter(path)) mode |= 0o100;
  return mode;
}

/** The two stats of a copy before the command runs. */
export interface StandInStats {
  /** The copy's own stat, right after whatif made it. */
  planted: Stat;
  /** The original's stat, which the copy is meant to have. */
  meant: Stat;
}

/**
 * The stat `found` after the run, with the original's values for all that the command left alone.
 */
export function asMeant(found: Stat, { planted: copy, meant }: StandInStats): Stat {
  const pick = (key: 'mode' | 'uid' | 'gid'): number =>
    found[key] === copy[key] ? meant[key] : found[key];
  return {
    ...found,
    mode: pick('mode'),
    uid: pick('uid'),
    gid: pick('gid'),
    xattrs: sameXattrs(found, copy) ? meant.xattrs : found.xattrs,
    flags: found.flags === copy.flags ? meant.flags : found.flags,
    ...timeOf(sameMtime(found, copy) ? meant : found),
  };
}
