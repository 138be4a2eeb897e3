// A change as one line of JSON, as the store and a stream on disk hold it.
import { isPackedStat, pack, type PackedStat, unpack } from '../base/fs/packed-stat.js';
import type { Base, Change, ChangeDetails, ChangeKind } from './model.js';

/** The fields that few changes have. */
export type RareChangeFields = Omit<
  ChangeDetails,
  'path' | 'source' | 'marks' | 'base' | 'borrowed'
> & {
  borrowed?: PackedStat | undefined;
  base?: (Omit<Base, 'stat'> & { stat?: PackedStat | 'absent' | undefined }) | undefined;
};

/** An array is half as long as an object, and twice as fast to read. 0 stands for undefined. */
export type ChangeLine = [
  path: string,
  kind: ChangeKind,
  before: PackedStat | 0,
  after: PackedStat | 0,
  source: string | 0,
  marks: string | 0,
  rare?: RareChangeFields,
];

/** Which of the two versions a change of each kind has. */
const VERSIONS: Record<ChangeKind, [before: boolean, after: boolean]> = {
  added: [false, true],
  deleted: [true, false],
  modified: [true, true],
  replaced: [true, true],
  renamed: [true, true],
  metadata: [true, true],
};

function rareFieldsOf(change: Change): RareChangeFields | undefined {
  const { origin, entries, linkTo, movedFrom, inPlace, newInode, relinked, oldFile } = change;
  const ofInode = linkTo ?? movedFrom ?? inPlace ?? newInode ?? relinked;
  if ((origin ?? entries ?? ofInode ?? oldFile ?? change.base ?? change.borrowed) === undefined)
    return undefined;
  const stat = change.base?.stat;
  const base = change.base && {
    ...change.base,
    stat: typeof stat === 'object' ? pack(stat) : stat,
  };
  const ofBytes = {
    oldFile,
    borrowed: change.borrowed && pack(change.borrowed),
    movesBack: change.movesBack,
  };
  const rare = {
    origin,
    entries,
    linkTo,
    movedFrom,
    inPlace,
    newInode,
    relinked,
    base,
    ...ofBytes,
  };
  return rare satisfies Record<keyof RareChangeFields, unknown>;
}

export function toLine(change: Change): ChangeLine {
  const { path, kind, before, after, source, marks } = change;
  const line: ChangeLine = [
    path,
    kind,
    before ? pack(before) : 0,
    after ? pack(after) : 0,
    source ?? 0,
    marks ?? 0,
  ];
  const rare = rareFieldsOf(change);
  if (rare) line.push(rare);
  return line;
}

const isKind = (value: unknown): value is ChangeKind =>
  typeof value === 'string' && Object.hasOwn(VERSIONS, value);

const holdsVersion = (value: unknown, isExpected: boolean): boolean =>
  isExpected ? isPackedStat(value) : value === 0;

// Written out by hand, since it runs a million times.
export function isLine(value: unknown): value is ChangeLine {
  if (!Array.isArray(value) || typeof value[0] !== 'string') return false;
  const kind: unknown = value[1];
  if (!isKind(kind)) return false;
  const versions = VERSIONS[kind];
  return (
    holdsVersion(value[2], versions[0]) &&
    holdsVersion(value[3], versions[1]) &&
    (value[4] === 0 || typeof value[4] === 'string') &&
    (value[5] === 0 || typeof value[5] === 'string') &&
    (value.length === 6 || (typeof value[6] === 'object' && value[6] !== null))
  );
}

function addRareFields(change: Change, { base, borrowed, ...others }: RareChangeFields): void {
  Object.assign(change, others);
  if (borrowed) change.borrowed = unpack(borrowed);
  if (base)
    change.base = { ...base, stat: Array.isArray(base.stat) ? unpack(base.stat) : base.stat };
}

// One string serves all changes, which saves a copy for each.
let marks: string | undefined;

export function fromLine(line: ChangeLine): Change {
  if (line[5] !== 0 && line[5] !== marks) marks = line[5];
  // `isLine` has checked that the versions fit the kind.
  const change = {
    path: line[0],
    kind: line[1],
    before: line[2] === 0 ? undefined : unpack(line[2]),
    after: line[3] === 0 ? undefined : unpack(line[3]),
    source: line[4] === 0 ? undefined : line[4],
    marks: line[5] === 0 ? undefined : marks,
  } as Change;
  if (line[6]) addRareFields(change, line[6]);
  return change;
}
