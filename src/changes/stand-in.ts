// A copy that stands in for a host entry cannot always have its owner, attributes or exact time.
import { sameMtime, sameXattrs, type Stat, timeOf } from '../fs/stat.js';
import { isRootUser, mayEnter, mayRead, mayWrite, uid } from '../platform/user.js';

/** What is another user's on the host is ours in the copy, so the owner's bits must say what we may do with it. */
export function modeOfCopy(path: string, { mode, uid: owner }: Stat): number {
  if (isRootUser || owner === uid) return mode;
  return (
    (mode & ~0o4700) |
    (mayRead(path) ? 0o400 : 0) |
    (mayWrite(path) ? 0o200 : 0) |
    (mayEnter(path) ? 0o100 : 0)
  );
}

/** What the command did not change is as it was `meant`, though the copy came out as `planted`. */
export function asMeant(found: Stat, { planted, meant }: { planted: Stat; meant: Stat }): Stat {
  const pick = (key: 'mode' | 'uid' | 'gid'): number =>
    found[key] === planted[key] ? meant[key] : found[key];
  const xattrs = sameXattrs(found, planted) ? meant.xattrs : found.xattrs;
  return {
    ...found,
    mode: pick('mode'),
    uid: pick('uid'),
    gid: pick('gid'),
    xattrs,
    ...timeOf(sameMtime(found, planted) ? meant : found),
  };
}
