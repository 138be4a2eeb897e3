// What is known about one entry of a filesystem, and the ways to compare two.
import { isWindows } from '../platform/index.js';

export type FileType = 'file' | 'directory' | 'symlink' | 'fifo' | 'socket' | 'device';

/**
 * What `lstat` and its relatives say about a path. Stored in journals as it is, and elsewhere as in
 * packed-stat.ts.
 */
export interface Stat {
  type: FileType;
  /** Permission bits, with setuid, setgid and sticky. */
  mode: number;
  uid: number;
  gid: number;
  /** 0 for a directory. */
  size: number;
  mtime: number;
  mtimeNs: number;
  ctime: number;
  ctimeNs: number;
  /** A string when a number could not hold it. */
  ino: number | string;
  dev: number;
  links: number;
  /** Bytes on disk, for a sparse file only. */
  used?: number;
  /** "c 1 3": kind, major and minor. */
  device?: string;
  target?: string;
  /** Values in hex. */
  xattrs?: Record<string, string>;
  /** Those of `FLAGS` that it has. Undefined for none. */
  flags?: number | undefined;
}

/** The flags of chattr that a stat tells, by their letters: append-only, no dump, immutable. */
export const FLAGS = { a: 0x20, d: 0x40, i: 0x10 };

export const hasFlag = (stat: Stat | undefined, letter: keyof typeof FLAGS): boolean =>
  ((stat?.flags ?? 0) & FLAGS[letter]) !== 0;

export type Time = Pick<Stat, 'mtime' | 'mtimeNs'>;

export const isDirectory = (stat: Stat | undefined): boolean => stat?.type === 'directory';
export const mtimeMs = (stat: Time): number => stat.mtime * 1000 + stat.mtimeNs / 1e6;
export const ctimeMs = (stat: Stat): number => stat.ctime * 1000 + stat.ctimeNs / 1e6;
export const timeOf = ({ mtime, mtimeNs }: Time): Time => ({ mtime, mtimeNs });
export const sameMtime = (a: Time, b: Time): boolean =>
  a.mtime === b.mtime && a.mtimeNs === b.mtimeNs;
export const diskSize = (stat: Stat | undefined): number => stat?.used ?? stat?.size ?? 0;
export const inodeOf = (stat: Stat): string => `${stat.dev}:${stat.ino}`;
export const isHardLinked = (stat: Stat | undefined): boolean =>
  stat !== undefined && stat.links > 1 && !isDirectory(stat);

/**
 * A file's stamp is its inode number and ctime. Nobody can set a ctime, so equal stamps mean that
 * nothing has touched the file in between.
 */
export const stampOf = (stat: Stat): string => `${stat.ino}:${stat.ctime}:${stat.ctimeNs}`;
export const sameStamp = (a: Stat, b: Stat): boolean =>
  a.ino === b.ino && a.ctime === b.ctime && a.ctimeNs === b.ctimeNs;

export function sameXattrs(a: Stat, b: Stat): boolean {
  if (a.xattrs === b.xattrs) return true;
  const left = a.xattrs ?? {};
  const right = b.xattrs ?? {};
  const names = Object.keys(left);
  return (
    names.length === Object.keys(right).length && names.every((name) => left[name] === right[name])
  );
}

/** Mode, owner, flags and extended attributes; not times. */
export const sameAttributes = (a: Stat, b: Stat): boolean =>
  a.mode === b.mode &&
  a.uid === b.uid &&
  a.gid === b.gid &&
  a.flags === b.flags &&
  sameXattrs(a, b);

/** All that can be said about equal content without reading it. */
export const sameShape = (a: Stat, b: Stat): boolean =>
  a.type === b.type && a.size === b.size && a.target === b.target && a.device === b.device;

/** All that a copy keeps, but for the content. A directory gets its mtime when it is restored. */
export const looksAlike = (a: Stat, b: Stat): boolean =>
  sameShape(a, b) && sameAttributes(a, b) && (isDirectory(a) || sameMtime(a, b));

/** The mode with which its owner can read a file, or list, fill and move a directory. */
export const openMode = (stat: Stat): number => stat.mode | (isDirectory(stat) ? 0o700 : 0o400);
/** Whether the mode keeps even the owner out, so that a commit must first set `openMode`. */
export const isClosed = (stat: Stat): boolean => stat.mode !== openMode(stat) && !isWindows;
