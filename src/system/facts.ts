export type FileType = 'file' | 'directory' | 'symlink' | 'fifo' | 'socket' | 'device';

/** What `lstat` and its relatives say about a path. Stored in journals as it is, and elsewhere as in packed.ts. */
export interface Facts {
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
}

export type Time = Pick<Facts, 'mtime' | 'mtimeNs'>;

export const isDirectory = (facts: Facts | undefined): boolean => facts?.type === 'directory';
export const mtimeMs = (facts: Time): number => facts.mtime * 1000 + facts.mtimeNs / 1e6;
export const ctimeMs = (facts: Facts): number => facts.ctime * 1000 + facts.ctimeNs / 1e6;
export const timeOf = ({ mtime, mtimeNs }: Time): Time => ({ mtime, mtimeNs });
export const sameMtime = (a: Time, b: Time): boolean =>
  a.mtime === b.mtime && a.mtimeNs === b.mtimeNs;
export const diskSize = (facts: Facts | undefined): number => facts?.used ?? facts?.size ?? 0;
export const inodeOf = (facts: Facts): string => `${facts.dev}:${facts.ino}`;
export const isHardLinked = (facts: Facts | undefined): boolean =>
  facts !== undefined && facts.links > 1 && !isDirectory(facts);

/** Nobody can set a ctime, so equal stamps mean that nothing has touched the file in between. */
export const stampOf = (facts: Facts): string => `${facts.ino}:${facts.ctime}:${facts.ctimeNs}`;
export const sameStamp = (a: Facts, b: Facts): boolean =>
  a.ino === b.ino && a.ctime === b.ctime && a.ctimeNs === b.ctimeNs;

export function sameXattrs(a: Facts, b: Facts): boolean {
  if (a.xattrs === b.xattrs) return true;
  const [left, right] = [a.xattrs ?? {}, b.xattrs ?? {}];
  const names = Object.keys(left);
  return (
    names.length === Object.keys(right).length && names.every((name) => left[name] === right[name])
  );
}

/** Mode, owner and extended attributes; not times. */
export const sameAttributes = (a: Facts, b: Facts): boolean =>
  a.mode === b.mode && a.uid === b.uid && a.gid === b.gid && sameXattrs(a, b);

/** All that can be said about equal content without reading it. */
export const sameShape = (a: Facts, b: Facts): boolean =>
  a.type === b.type && a.size === b.size && a.target === b.target && a.device === b.device;

/** The mode with which its owner can read a file, or list, fill and move a directory. */
export const openMode = (facts: Facts): number => facts.mode | (isDirectory(facts) ? 0o700 : 0o400);
export const isClosed = (facts: Facts): boolean =>
  facts.mode !== openMode(facts) && process.platform !== 'win32';
