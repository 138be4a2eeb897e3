// A manifest on disk: one line of JSON for each directory, parents first, with a row for each of
// its entries. Its plain files are one bundle, whose rows are the next line, and are parsed only
// if they are needed. The first line has only the top. It is read after a kill, and to reuse a clone.
import { closeSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { attempt } from '../../base/errors.js';
import { childOf } from '../../base/paths.js';
import { forEachYielding, yieldToEventLoop } from '../../base/progress.js';
import { pack, type PackedStat, unpack } from '../../base/fs/packed-stat.js';
import {
  isDirectory,
  sameAttributes,
  sameMtime,
  sameShape,
  type Stat,
} from '../../base/fs/stat.js';
import { chunksOf } from '../../base/stream.js';
import { raw } from '../../base/text/bytes.js';
import { type Listed, Listing } from '../../tree/listing.js';
import { addStamps } from '../../tree/stamps.js';
import { mayBeBundled } from './bundles.js';
import { spaceTakenBy } from './copy/limits.js';
import {
  type BundleSide,
  CloneManifest,
  isHostVersion,
  isTrueCopy,
  type ManifestEntry,
  type SharedBundle,
} from './manifest.js';

/** All that an exact copy does not have in common with its original. */
type Identity = [ino: number | string, ctime: number, ctimeNs: number, dev: number, links: number];
type StoredStat = PackedStat | Identity | null;
type Row = [
  name: string,
  hasLine: boolean,
  host: StoredStat,
  copied: StoredStat,
  ...earlierRun: [] | [wanted: StoredStat, source: string | null, linkTo: string | null],
];

interface StoredBundle {
  count: number;
  bytes: number;
  /** The sums of the files' stamps on the host, and in the clone. */
  host: number;
  copied: number;
  /** The length of their line, in bytes. In formats 1 and 2, the rows themselves, as JSON. */
  rows: number | string;
}

/** A bundle, which is no array, comes last. */
type Line = (Row | StoredBundle)[];
type Side = 'host' | 'copied';
type PlainFile = ManifestEntry & Record<Side, Stat>;

const NEWLINE = 0x0a;
const DIRECTORIES_A_WRITE = 64;

function storeStat(stat: Stat | undefined, original?: Stat): StoredStat {
  if (!stat) return null;
  const isExactCopy =
    original &&
    sameShape(stat, original) &&
    sameAttributes(stat, original) &&
    sameMtime(stat, original);
  return isExactCopy ? [stat.ino, stat.ctime, stat.ctimeNs, stat.dev, stat.links] : pack(stat);
}

// Here and in `entryOf`, arrays are read by index, which is much faster than destructuring.
function loadStat(stored: StoredStat, original?: Stat): Stat | undefined {
  if (!stored) return undefined;
  if (stored.length !== 5) return unpack(stored);
  if (!original) return undefined;
  const stat = { ...original };
  stat.ino = stored[0];
  stat.ctime = stored[1];
  stat.ctimeNs = stored[2];
  stat.dev = stored[3];
  stat.links = stored[4];
  return stat;
}

function rowOf(name: string, entry: ManifestEntry, hasLine = false): Row {
  const { host, wanted, copied, source, linkTo } = entry;
  const row: Row = [name, hasLine, storeStat(host), storeStat(copied, wanted)];
  return isHostVersion(entry) ? row : [...row, storeStat(wanted), source ?? null, linkTo ?? null];
}

function entryOf(row: Row): ManifestEntry {
  const host = loadStat(row[2]);
  const wanted = row[4] === undefined ? host : loadStat(row[4]);
  const copied = loadStat(row[3], wanted);
  return { host, wanted, copied, source: row[5] ?? undefined, linkTo: row[6] ?? undefined };
}

class LoadedBundle implements SharedBundle {
  constructor(
    readonly stored: StoredBundle,
    readonly text: Buffer,
  ) {}

  #rows = (): Row[] => JSON.parse(this.text.toString()) as Row[];

  entries = (): ManifestEntry[] => this.#rows().map(entryOf);

  side(side: Side): BundleSide {
    const { count, bytes, [side]: sum } = this.stored;
    const fileOf = (row: Row): [string, Listed] => [
      row[0],
      { stat: (entryOf(row) as PlainFile)[side] },
    ];
    return { count, bytes, sum, both: this, files: () => this.#rows().map(fileOf) };
  }
}

/** Whether two stamps are all that decides if a later run can reuse this entry. */
function isPlainFile(name: string, entry: ManifestEntry): entry is PlainFile {
  const { host, copied } = entry;
  if (!host || !copied || !mayBeBundled(name, { stat: host })) return false;
  return isHostVersion(entry) && isTrueCopy(copied, host);
}

function makeBundle(byName: ReadonlyMap<string, PlainFile>): LoadedBundle {
  const files = [...byName.values()];
  const hosts = files.map(({ host }) => host);
  const copies = files.map(({ copied }) => copied);
  const rows: Row[] = [];
  byName.forEach((file, name) => rows.push(rowOf(name, file)));
  const text = Buffer.from(JSON.stringify(rows));
  const stored = {
    count: files.length,
    bytes: hosts.reduce((sum, stat) => sum + spaceTakenBy(stat), 0),
    host: addStamps(0, hosts),
    copied: addStamps(0, copies),
    rows: text.length,
  };
  return new LoadedBundle(stored, text);
}

const asLine = (line: Line): Buffer => Buffer.from(`${JSON.stringify(line)}\n`);

/** Adds to `awaited` the directories in it that get a line of their own. */
function textOf(manifest: CloneManifest, directory: string, awaited: string[]): Buffer {
  const line: Line = [];
  const bundle = manifest.bundleIn(directory);
  const hosts = manifest.host.at(directory)?.children;
  const plain = new Map<string, PlainFile>();
  manifest.entriesIn(directory).forEach((entry, name) => {
    const listed = hosts?.get(name);
    const hasLine = listed?.children !== undefined || isDirectory(entry.copied);
    if (hasLine) awaited.push(childOf(directory, name));
    if (!bundle && !listed?.isRacy && isPlainFile(name, entry)) plain.set(name, entry);
    else line.push(rowOf(name, entry, hasLine));
  });
  const files = plain.size > 0 ? makeBundle(plain) : bundle;
  if (!(files instanceof LoadedBundle)) return asLine(line);
  line.push({ ...files.stored, rows: files.text.length });
  return Buffer.concat([asLine(line), files.text, Buffer.of(NEWLINE)]);
}

function* textsOf(manifest: CloneManifest): Generator<Buffer> {
  yield asLine([rowOf('', manifest.at(manifest.scope), true)]);
  const directories = [manifest.scope];
  for (const directory of directories) yield textOf(manifest, directory, directories);
}

export async function writeManifest(file: string, manifest: CloneManifest): Promise<void> {
  const fd = openSync(raw(file), 'w', 0o600);
  try {
    for (const texts of chunksOf(textsOf(manifest), DIRECTORIES_A_WRITE)) {
      writeFileSync(fd, Buffer.concat(texts));
      await yieldToEventLoop();
    }
  } finally {
    closeSync(fd);
  }
}

/** Ends at any damage, as after a power cut. */
function* linesIn(text: Buffer): Generator<(Row | LoadedBundle)[]> {
  for (let start = 0, end; (end = text.indexOf(NEWLINE, start)) >= 0; start = end + 1) {
    const json = text.toString('utf8', start, end);
    const line = attempt(() => JSON.parse(json) as Line);
    if (!Array.isArray(line)) return;
    const last = line.at(-1);
    if (!last || Array.isArray(last)) {
      yield line as Row[];
      continue;
    }
    const { rows } = last;
    const own =
      typeof rows === 'string' ? Buffer.from(rows) : text.subarray(end + 1, end + 1 + rows);
    if (typeof rows === 'number') end += 1 + rows;
    // A power cut leaves zeros, which no JSON has.
    if (text[end] !== NEWLINE || own.includes(0)) return;
    yield [...(line.slice(0, -1) as Row[]), new LoadedBundle(last, own)];
  }
}

/** A directory whose line is still to come, in each of the listings that has it. */
type Awaited = { path: string } & Record<Side, Listed | undefined>;

function listed(stat: Stat | undefined, isEntered: boolean): Listed | undefined {
  return stat && (isEntered && isDirectory(stat) ? { stat, children: new Map() } : { stat });
}

/** Undefined if the file is not whole: what it lacks would look like the command's work. */
export async function readManifest(
  file: string,
  scope: string,
): Promise<CloneManifest | undefined> {
  const lines = [...linesIn(readFileSync(raw(file)))];
  const manifest = new CloneManifest(new Listing(scope));
  const directories: Awaited[] = [];
  const overrides: [string, ManifestEntry][] = [];

  const addRow = (row: Row, parent: Awaited | undefined): void => {
    const entry = entryOf(row);
    const path = parent ? childOf(parent.path, row[0]) : scope;
    const host = listed(entry.host, row[1]);
    const copied = listed(entry.copied, true);
    if (!parent) [manifest.host.root, manifest.copies.root] = [host, copied];
    if (host) parent?.host?.children?.set(row[0], host);
    if (copied) parent?.copied?.children?.set(row[0], copied);
    if (row[1]) directories.push({ path, host, copied });
    if (!isHostVersion(entry)) overrides.push([path, entry]);
  };
  await forEachYielding(lines, (line, index) => {
    const parent = directories[index - 1];
    for (const row of line) {
      if (Array.isArray(row)) {
        addRow(row, parent);
        continue;
      }
      if (parent?.host?.children) parent.host.bundle = row.side('host');
      if (parent?.copied?.children) parent.copied.bundle = row.side('copied');
    }
  });
  if (!manifest.host.root || lines.length !== directories.length + 1) return undefined;

  for (const [path, { wanted, source, linkTo }] of overrides)
    manifest.override(path, { wanted, source, linkTo });
  manifest.storedIn = file;
  return manifest;
}
