// Stat as a JSON array, which is half as long as the object and twice as fast to read and write.
// The helper sends this form and the store keeps it, so a change here is a change of format.
import { posixMode } from '../platform/index.js';
import type { FileType, Stat } from './stat.js';

type RareStatFields = Pick<Stat, 'used' | 'device' | 'target' | 'xattrs' | 'flags'>;

export type PackedStat = [
  type: number,
  mode: number,
  uid: number,
  gid: number,
  size: number,
  mtime: number,
  mtimeNs: number,
  ctime: number,
  ctimeNs: number,
  ino: number | string,
  dev: number,
  links: number,
  rare?: RareStatFields,
];

const TYPES: FileType[] = ['file', 'directory', 'symlink', 'fifo', 'socket', 'device'];

export function pack({
  type,
  mode,
  uid,
  gid,
  size,
  mtime,
  mtimeNs,
  ctime,
  ctimeNs,
  ino,
  dev,
  links,
  used,
  device,
  target,
  xattrs,
  flags,
}: Stat): PackedStat {
  const packed: PackedStat = [
    TYPES.indexOf(type),
    mode,
    uid,
    gid,
    size,
    mtime,
    mtimeNs,
    ctime,
    ctimeNs,
    ino,
    dev,
    links,
  ];
  if ((used ?? device ?? target ?? xattrs ?? flags) !== undefined)
    packed.push({ used, device, target, xattrs, flags });
  return packed;
}

const NUMBER_OF_FIELDS = 12;
const INODE_FIELD = 9;

/** For what is read from the store. */
export function isPackedStat(value: unknown): value is PackedStat {
  if (!Array.isArray(value) || TYPES[value[0] as number] === undefined) return false;
  for (let index = 0; index < NUMBER_OF_FIELDS; index++) {
    const isLongInode = index === INODE_FIELD && typeof value[index] === 'string';
    if (typeof value[index] !== 'number' && !isLongInode) return false;
  }
  return true;
}

// By index: destructuring goes through an iterator, which is slow until the code is optimised.
export function unpack(packed: PackedStat): Stat {
  const type = TYPES[packed[0]] as FileType;
  const stat: Stat = {
    type,
    mode: posixMode(type, packed[1]),
    uid: packed[2],
    gid: packed[3],
    size: packed[4],
    mtime: packed[5],
    mtimeNs: packed[6],
    ctime: packed[7],
    ctimeNs: packed[8],
    ino: packed[9],
    dev: packed[10],
    links: packed[11],
  };
  return packed.length > NUMBER_OF_FIELDS ? Object.assign(stat, packed[12]) : stat;
}
