// A change set on disk: a line with the directory times, then a line for each change.
import type { Change, ChangeKind, ChangeSet, DirectoryTime } from '../changes/model.js';
import { readList, writeList } from '../fs/json.js';
import { pack, type PackedStat, unpack } from '../fs/packed-stat.js';

type Chunks = Iterable<readonly Change[]> | AsyncIterable<readonly Change[]>;
type Rare = Omit<Change, 'path' | 'kind' | 'before' | 'after' | 'source' | 'marks'>;
type Line = [
  path: string,
  kind: ChangeKind,
  before: PackedStat | 0,
  after: PackedStat | 0,
  source: string | 0,
  marks: string | 0,
  rare?: Rare,
];
type Head = { times: DirectoryTime[] };

function* linesOf(changes: readonly Change[]): Generator<Line> {
  for (const {
    path,
    kind,
    before,
    after,
    source,
    marks,
    origin,
    entries,
    linkTo,
    movedFrom,
    inPlace,
    stale,
  } of changes) {
    const line: Line = [
      path,
      kind,
      before ? pack(before) : 0,
      after ? pack(after) : 0,
      source ?? 0,
      marks ?? 0,
    ];
    if ((origin ?? entries ?? linkTo ?? movedFrom ?? inPlace ?? stale) !== undefined)
      line.push({ origin, entries, linkTo, movedFrom, inPlace, stale } satisfies Record<
        keyof Rare,
        unknown
      >);
    yield line;
  }
}

export async function writeChanges(
  path: string,
  chunks: Chunks,
  times: readonly DirectoryTime[],
): Promise<void> {
  await writeList(path, [{ times }]);
  for await (const changes of chunks) await writeList(path, linesOf(changes), 'a');
}

export async function readChanges(path: string, directory: string): Promise<ChangeSet> {
  // One string serves all changes.
  let marks = '';
  const revive = (line: Line | Head): Change | Head => {
    if (!Array.isArray(line)) return line;
    if (line[5] && line[5] !== marks) marks = line[5];
    const change = {
      path: line[0],
      kind: line[1],
      before: line[2] ? unpack(line[2]) : undefined,
      after: line[3] ? unpack(line[3]) : undefined,
      source: line[4] || undefined,
      marks: line[5] ? marks : undefined,
    } as Change;
    return line.length > 6 ? Object.assign(change, line[6]) : change;
  };
  const changes = await readList(path, 'whole', revive);
  const { times } = changes.shift() as Head;
  return { directory, changes: changes as Change[], times };
}
