// The headers of a POSIX tar archive. What does not fit the old fixed fields goes into a PAX record in front.
import type { Stat } from '../../fs/stat.js';
import { encode, hasRawBytes } from '../../text/bytes.js';

export const BLOCK = 512;

export interface Member {
  name: string;
  stat: Pick<
    Stat,
    'type' | 'mode' | 'uid' | 'gid' | 'size' | 'mtime' | 'mtimeNs' | 'target' | 'device' | 'xattrs'
  >;
  /** The earlier member that this is another name of. */
  linkTo?: string | undefined;
}

const NAME_BYTES = 100;
const TYPE_FLAGS: Record<string, string> = {
  file: '0',
  symlink: '2',
  c: '3',
  b: '4',
  directory: '5',
  fifo: '6',
};
/** Where each number stands, and how many octal digits it has. */
const NUMBERS = {
  mode: [100, 7],
  uid: [108, 7],
  gid: [116, 7],
  size: [124, 11],
  mtime: [136, 11],
  major: [329, 7],
  minor: [337, 7],
} as const;

type Numbers = Record<keyof typeof NUMBERS, number>;

const fits = (field: keyof Numbers, value: number): boolean =>
  value >= 0 && value < 8 ** NUMBERS[field][1];

export const padding = (size: number): Buffer => Buffer.alloc(-size & (BLOCK - 1));

function block(name: Buffer, link: Buffer, flag: string, numbers: Partial<Numbers>): Buffer {
  const bytes = Buffer.alloc(BLOCK);
  name.copy(bytes, 0, 0, NAME_BYTES);
  link.copy(bytes, 157, 0, NAME_BYTES);
  for (const field of Object.keys(NUMBERS) as (keyof Numbers)[]) {
    const [[offset, digits], value = 0] = [NUMBERS[field], numbers[field]];
    bytes.write((fits(field, value) ? value : 0).toString(8).padStart(digits, '0'), offset);
  }
  bytes.write(flag, 156);
  bytes.write('ustar\x0000', 257);
  // The checksum counts its own field as spaces.
  bytes.fill(' ', 148, 156);
  bytes.write(
    `${bytes
      .reduce((sum, byte) => sum + byte, 0)
      .toString(8)
      .padStart(6, '0')}\0`,
    148,
  );
  return bytes;
}

/** "LENGTH key=value\n", where the length counts its own digits. */
function record(key: string, value: Buffer): Buffer {
  const rest = Buffer.concat([encode(` ${key}=`), value, encode('\n')]);
  const guess = rest.length + String(rest.length).length;
  return Buffer.concat([encode(String(rest.length + String(guess).length)), rest]);
}

export function tarHeader({ name, stat, linkTo }: Member): Buffer {
  const { type, mode, uid, gid, mtime, mtimeNs } = stat;
  const [kind = type, major, minor] = stat.device?.split(' ') ?? [];
  const numbers = {
    mode,
    uid,
    gid,
    mtime,
    size: type === 'file' && linkTo === undefined ? stat.size : 0,
    major: Number(major ?? 0),
    minor: Number(minor ?? 0),
  };
  const names = { path: name, linkpath: linkTo ?? stat.target ?? '' };
  const long = Object.entries(names).filter(([, text]) => encode(text).length > NAME_BYTES);

  const extended = [
    ...(long.some(([, text]) => hasRawBytes(text)) ? [['hdrcharset', 'BINARY']] : []),
    ...long,
  ] as [string, string][];
  for (const field of ['uid', 'gid', 'size'] as const)
    if (!fits(field, numbers[field])) extended.push([field, String(numbers[field])]);
  if (mtimeNs > 0 || !fits('mtime', mtime))
    extended.push([
      'mtime',
      mtime < 0 ? String(mtime) : `${mtime}.${String(mtimeNs).padStart(9, '0')}`,
    ]);
  const records = Buffer.concat([
    ...extended.map(([key, text]) => record(key, encode(text))),
    ...Object.entries(stat.xattrs ?? {}).map(([key, hex]) =>
      record(`SCHILY.xattr.${key}`, Buffer.from(hex, 'hex')),
    ),
  ]);

  const own = block(
    encode(names.path),
    encode(names.linkpath),
    linkTo === undefined ? (TYPE_FLAGS[kind] as string) : '1',
    numbers,
  );
  if (records.length === 0) return own;
  return Buffer.concat([
    block(encode('PaxHeader'), Buffer.alloc(0), 'x', { mode: 0o644, size: records.length }),
    records,
    padding(records.length),
    own,
  ]);
}
