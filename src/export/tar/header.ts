// Writes the headers of a POSIX tar archive. What does not fit the fixed fields of the "ustar"
// header goes into PAX records in front of it.
//
// They are written by hand since `tar-stream` takes names and extended attributes as UTF-8, and
// would damage other bytes.
import type { Stat } from '../../base/fs/stat.js';
import { encode, hasRawBytes } from '../../base/text/bytes.js';

export const BLOCK_BYTES = 512;

export type MemberStat = Omit<Stat, 'ctime' | 'ctimeNs' | 'ino' | 'dev' | 'links'>;

/** One entry of an archive. */
export interface TarMember {
  name: string;
  stat: MemberStat;
  /** The earlier member that this is another name of. */
  linkTo?: string | undefined;
  /** For a file that is stored without its holes, the size of what is stored: see sparse.ts. */
  sparseSize?: number;
}

const NAME_BYTES = 100;
/** A reader that does not know the sparse format unpacks the stored bytes under this name. */
const SPARSE_NAME = 'GNUSparseFile.0/data';
const OFFSETS = { name: 0, checksum: 148, typeFlag: 156, linkName: 157, magic: 257 };
const CHECKSUM_BYTES = 8;
const MAGIC_AND_VERSION = 'ustar\x0000';

const TYPE_FLAGS = {
  file: '0',
  hardLink: '1',
  symlink: '2',
  characterDevice: '3',
  blockDevice: '4',
  directory: '5',
  fifo: '6',
  paxRecords: 'x',
};

/** Numbers are written in octal. */
const NUMBER_FIELDS = [
  { name: 'mode', offset: 100, digits: 7 },
  { name: 'uid', offset: 108, digits: 7 },
  { name: 'gid', offset: 116, digits: 7 },
  { name: 'size', offset: 124, digits: 11 },
  { name: 'mtime', offset: 136, digits: 11 },
  { name: 'major', offset: 329, digits: 7 },
  { name: 'minor', offset: 337, digits: 7 },
] as const;

type NumberName = (typeof NUMBER_FIELDS)[number]['name'];

/** The values of one header. A number that is left out is 0. */
interface HeaderFields extends Partial<Record<NumberName, number>> {
  name: string;
  linkName: string;
  typeFlag: string;
}

const fits = (value: number, digits: number): boolean => value >= 0 && value < 8 ** digits;
const octal = (value: number, digits: number): string => value.toString(8).padStart(digits, '0');

/** The zeros that fill the last block of `size` bytes. */
export const padding = (size: number): Buffer =>
  Buffer.alloc((BLOCK_BYTES - (size % BLOCK_BYTES)) % BLOCK_BYTES);

/** A name that is too long is cut, and a number that does not fit is 0. */
function ustarBlock(fields: HeaderFields): Buffer {
  const block = Buffer.alloc(BLOCK_BYTES);
  encode(fields.name).copy(block, OFFSETS.name, 0, NAME_BYTES);
  encode(fields.linkName).copy(block, OFFSETS.linkName, 0, NAME_BYTES);
  for (const { name, offset, digits } of NUMBER_FIELDS) {
    const value = fields[name] ?? 0;
    block.write(octal(fits(value, digits) ? value : 0, digits), offset);
  }
  block.write(fields.typeFlag, OFFSETS.typeFlag);
  block.write(MAGIC_AND_VERSION, OFFSETS.magic);

  // The checksum counts its own field as spaces.
  block.fill(' ', OFFSETS.checksum, OFFSETS.checksum + CHECKSUM_BYTES);
  let checksum = 0;
  for (let index = 0; index < BLOCK_BYTES; index++) checksum += block[index] ?? 0;
  block.write(`${octal(checksum, 6)}\0`, OFFSETS.checksum);
  return block;
}

function typeFlagOf({ stat, linkTo }: TarMember): string {
  if (linkTo !== undefined) return TYPE_FLAGS.hardLink;
  if (stat.type === 'socket') throw new Error('tar has no type for a socket');
  if (stat.type !== 'device') return TYPE_FLAGS[stat.type];
  return stat.device?.startsWith('b') ? TYPE_FLAGS.blockDevice : TYPE_FLAGS.characterDevice;
}

function fieldsOf(member: TarMember): HeaderFields {
  const { name, stat, linkTo, sparseSize } = member;
  const [, major, minor] = stat.device?.split(' ') ?? [];
  return {
    name: sparseSize === undefined ? name : SPARSE_NAME,
    linkName: linkTo ?? stat.target ?? '',
    typeFlag: typeFlagOf(member),
    mode: stat.mode,
    uid: stat.uid,
    gid: stat.gid,
    size: stat.type === 'file' && linkTo === undefined ? (sparseSize ?? stat.size) : 0,
    mtime: stat.mtime,
    major: Number(major ?? 0),
    minor: Number(minor ?? 0),
  };
}

/** "LENGTH key=value\n", where the length counts its own digits. */
function paxRecord(key: string, value: string | Buffer): Buffer {
  const bytes = typeof value === 'string' ? encode(value) : value;
  const rest = Buffer.concat([encode(` ${key}=`), bytes, encode('\n')]);
  const estimate = rest.length + String(rest.length).length;
  const length = rest.length + String(estimate).length;
  return Buffer.concat([encode(String(length)), rest]);
}

function longNameRecords({ name, linkName }: HeaderFields): Buffer[] {
  const names = Object.entries({ path: name, linkpath: linkName });
  const long = names.filter(([, text]) => encode(text).length > NAME_BYTES);
  const records = long.map(([key, text]) => paxRecord(key, text));
  // Without this, a reader takes the names for UTF-8.
  if (long.some(([, text]) => hasRawBytes(text)))
    records.unshift(paxRecord('hdrcharset', 'BINARY'));
  return records;
}

function sparseRecords({ name, stat, sparseSize }: TarMember): Buffer[] {
  if (sparseSize === undefined) return [];
  const fields = { major: '1', minor: '0', name, realsize: String(stat.size) };
  return [
    ...(hasRawBytes(name) ? [paxRecord('hdrcharset', 'BINARY')] : []),
    ...Object.entries(fields).map(([key, value]) => paxRecord(`GNU.sparse.${key}`, value)),
  ];
}

function paxTime({ mtime, mtimeNs }: MemberStat): string {
  return mtime < 0 ? String(mtime) : `${mtime}.${String(mtimeNs).padStart(9, '0')}`;
}

/** For numbers that their field cannot hold, and for the fraction of a second. */
function numberRecords(fields: HeaderFields, stat: MemberStat): Buffer[] {
  const records: Buffer[] = [];
  for (const { name, digits } of NUMBER_FIELDS) {
    const value = fields[name] ?? 0;
    if (name === 'mtime') {
      if (stat.mtimeNs > 0 || !fits(value, digits)) records.push(paxRecord(name, paxTime(stat)));
    } else if (!fits(value, digits)) {
      records.push(paxRecord(name, String(value)));
    }
  }
  return records;
}

const xattrRecords = ({ xattrs = {} }: MemberStat): Buffer[] =>
  Object.entries(xattrs).map(([name, hex]) =>
    paxRecord(`SCHILY.xattr.${name}`, Buffer.from(hex, 'hex')),
  );

/** All the blocks that stand before a member's content. */
export function tarHeader(member: TarMember): Buffer {
  const fields = fieldsOf(member);
  const records = Buffer.concat([
    ...longNameRecords(fields),
    ...numberRecords(fields, member.stat),
    ...sparseRecords(member),
    ...xattrRecords(member.stat),
  ]);
  if (records.length === 0) return ustarBlock(fields);
  const recordsHeader = ustarBlock({
    name: 'PaxHeader',
    linkName: '',
    typeFlag: TYPE_FLAGS.paxRecords,
    mode: 0o644,
    size: records.length,
  });
  return Buffer.concat([recordsHeader, records, padding(records.length), ustarBlock(fields)]);
}
