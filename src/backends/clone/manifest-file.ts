// A manifest on disk: one line of JSON for each directory, parents first, with a row for each of
// its entries, and one bundle for the rows of its plain files. The first line has only the top. It
// is read after a kill, and to reuse a clone.
import { childOf } from '../../base/paths.js';
import { forEachYielding } from '../../base/progress.js';
import { readList, writeList } from '../../base/fs/json.js';
import { pack, type PackedStat, unpack } from '../../base/fs/packed-stat.js';
import {
  isDirectory,
  isHardLinked,
  sameAttributes,
  sameMtime,
  sameShape,
  type Stat,
} from '../../base/fs/stat.js';
import { type Listed, Listing } from '../../tree/listing.js';
import { addStamps } from '../../tree/stamps.js';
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
  /** As JSON. */
  rows: string;
}

/** A bundle, which is no array, comes last. */
type Line = (Row | StoredBundle)[];
type Side = 'host' | 'copied';
type PlainFile = ManifestEntry & Record<Side, Stat>;

/** The files that git/ and relocate/ look for in every directory. */
const NEVER_BUNDLED = new Set(['.git', 'HEAD', 'index', 'gitdir', 'commondir', '.modules.yaml']);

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
  readonly bytes: number;
  #files: Record<Side, [string, Listed][]> | undefined;

  constructor(readonly stored: StoredBundle) {
    this.bytes = stored.bytes;
  }

  #rows = (): Row[] => JSON.parse(this.stored.rows) as Row[];

  entries = (): ManifestEntry[] => this.#rows().map(entryOf);

  #parse(): Record<Side, [string, Listed][]> {
    const files: Record<Side, [string, Listed][]> = { host: [], copied: [] };
    for (const row of this.#rows()) {
      const { host, copied } = entryOf(row) as PlainFile;
      files.host.push([row[0], { stat: host }]);
      files.copied.push([row[0], { stat: copied }]);
    }
    return files;
  }

  side(side: Side): BundleSide {
    const { count, [side]: sum } = this.stored;
    return { count, sum, both: this, files: () => (this.#files ??= this.#parse())[side] };
  }
}

/** Whether two stamps are all that decides if a later run can reuse this entry. */
function isPlainFile(name: string, entry: ManifestEntry): entry is PlainFile {
  const { host, copied } = entry;
  if (host?.type !== 'file' || !copied || NEVER_BUNDLED.has(name)) return false;
  return isHostVersion(entry) && !isHardLinked(host) && isTrueCopy(copied, host);
}

function makeBundle(byName: ReadonlyMap<string, PlainFile>): StoredBundle {
  const files = [...byName.values()];
  const hosts = files.map(({ host }) => host);
  const copies = files.map(({ copied }) => copied);
  const rows: Row[] = [];
  byName.forEach((file, name) => rows.push(rowOf(name, file)));
  return {
    count: files.length,
    bytes: hosts.reduce((sum, stat) => sum + spaceTakenBy(stat), 0),
    host: addStamps(0, hosts),
    copied: addStamps(0, copies),
    rows: JSON.stringify(rows),
  };
}

/** Adds to `awaited` the directories in it that get a line of their own. */
function lineOf(manifest: CloneManifest, directory: string, awaited: string[]): Line {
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
  if (bundle instanceof LoadedBundle) line.push(bundle.stored);
  else if (plain.size > 0) line.push(makeBundle(plain));
  return line;
}

function* linesOf(manifest: CloneManifest): Generator<Line> {
  yield [rowOf('', manifest.at(manifest.scope), true)];
  const directories = [manifest.scope];
  for (const directory of directories) yield lineOf(manifest, directory, directories);
}

export const writeManifest = (file: string, manifest: CloneManifest): Promise<void> =>
  writeList(file, linesOf(manifest));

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
  const lines = await readList<Line>(file, 'up to any damage');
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
      const bundle = new LoadedBundle(row);
      if (parent?.host?.children) parent.host.bundle = bundle.side('host');
      if (parent?.copied?.children) parent.copied.bundle = bundle.side('copied');
    }
  });
  if (!manifest.host.root || lines.length !== directories.length + 1) return undefined;

  for (const [path, { wanted, source, linkTo }] of overrides)
    manifest.override(path, { wanted, source, linkTo });
  manifest.storedIn = file;
  return manifest;
}
