// A change set on disk: a first line about its directories, then a line for each change.
import { statSync } from 'node:fs';
import * as v from 'valibot';
import type { Change, ChangeDetails, ChangeKind, ChangeSet } from '../tree/model.js';
import { forEachInList, writeList } from '../base/fs/json.js';
import { isPackedStat, pack, type PackedStat, unpack } from '../base/fs/packed-stat.js';
import { raw } from '../base/text/bytes.js';
import { checkListSize, DamagedFile } from './damage.js';
import { INODE, TIME } from './schemas.js';

type Head = Pick<ChangeSet, 'times' | 'parents'>;

/** The fields that few changes have. */
type RareChangeFields = Omit<ChangeDetails, 'path' | 'source' | 'marks' | 'seen'> & {
  seen?: PackedStat | 'absent';
};

/** An array is half as long as an object, and twice as fast to read. 0 stands for undefined. */
type ChangeLine = [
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

const HEAD = v.object({
  times: v.array(v.object({ path: v.string(), expect: TIME, set: TIME })),
  parents: v.optional(v.array(v.tuple([v.string(), INODE]))),
});

function rareFieldsOf(change: Change): RareChangeFields | undefined {
  const { origin, entries, linkTo, movedFrom, inPlace, stale, digest } = change;
  const seen = typeof change.seen === 'object' ? pack(change.seen) : change.seen;
  const any = origin ?? entries ?? linkTo ?? movedFrom ?? inPlace ?? stale ?? seen ?? digest;
  if (any === undefined) return undefined;
  const rare = { origin, entries, linkTo, movedFrom, inPlace, stale, seen, digest };
  return rare satisfies Record<keyof RareChangeFields, unknown>;
}

function* linesOf(changes: readonly Change[]): Generator<ChangeLine> {
  for (const change of changes) {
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
    yield line;
  }
}

/** Gives the size of the file. */
export async function writeChanges(
  path: string,
  batches: Iterable<readonly Change[]> | AsyncIterable<readonly Change[]>,
  times: Head['times'],
  parents?: Head['parents'],
): Promise<number> {
  await writeList(path, [{ times, parents }]);
  for await (const changes of batches) await writeList(path, linesOf(changes), 'a');
  return statSync(raw(path)).size;
}

const isKind = (value: unknown): value is ChangeKind =>
  typeof value === 'string' && Object.hasOwn(VERSIONS, value);

const holdsVersion = (value: unknown, isExpected: boolean): boolean =>
  isExpected ? isPackedStat(value) : value === 0;

// Written out by hand, since it runs a million times.
function isLine(value: unknown): value is ChangeLine {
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

function addRareFields(change: Change, { seen, ...others }: RareChangeFields): void {
  Object.assign(change, others);
  if (seen !== undefined) change.seen = seen === 'absent' ? seen : unpack(seen);
  // Format 1 gave -1 to a directory of the host, which its absolute source says already.
  if (change.entries === -1) delete change.entries;
}

/** Gives a function that turns a line into a change. */
function lineReader(): (line: ChangeLine) => Change {
  // One string serves all changes, which saves a million copies.
  let marks: string | undefined;
  return (line) => {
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
  };
}

/**
 * `count` is how many changes it must hold, if that is known. Throws DamagedFile if it is not as it
 * was written.
 */
export async function readChanges(
  path: string,
  directory: string,
  count?: number,
): Promise<ChangeSet> {
  checkListSize(path, undefined);
  const garbled = new DamagedFile('its list of changes is garbled');
  const toChange = lineReader();
  const changes: Change[] = [];
  let head: Head | undefined;
  try {
    await forEachInList(path, (value) => {
      if (head && isLine(value)) changes.push(toChange(value));
      else if (!head && v.is(HEAD, value)) head = value;
      else throw garbled;
    });
  } catch (error) {
    throw error instanceof SyntaxError ? garbled : error;
  }
  if (!head || changes.length !== (count ?? changes.length))
    throw new DamagedFile('its list of changes is cut short');
  return { directory, changes, times: head.times, parents: head.parents };
}
