// A manifest on disk: one line of JSON for each directory, parents first, with a row for each of
// its entries, or a bundle of rows. The first line has only the root. It is read after a kill, and
// to reuse a clone.
import { forEachYielding } from '../../../base/progress.js';
import { readList, writeList } from '../../../base/fs/json.js';
import {
  sameAttributes,
  sameMtime,
  sameShape,
  sameStamp,
  type Stat,
} from '../../../base/fs/stat.js';
import { isOrdinaryFile, makeBundle } from './bundle.js';
import { type FileBundle, isHostVersion, type ManifestEntry } from './entry.js';
import { CloneManifest } from './manifest.js';
import { entryOf, type ManifestRow, rowOf } from './row.js';

/** A directory's rows. A bundle, which is no array, comes last. */
type DirectoryLine = (ManifestRow | FileBundle)[];

const ROOT_NAME = '';

function* linesOf(root: ManifestEntry): Generator<DirectoryLine> {
  const directories: ManifestEntry[] = [{ children: new Map([[ROOT_NAME, root]]) }];
  for (const directory of directories) {
    const line: DirectoryLine = [];
    const toBundle: [string, ManifestEntry][] = [];
    directory.children?.forEach((entry, name) => {
      if (!directory.bundle && isOrdinaryFile(name, entry)) toBundle.push([name, entry]);
      else line.push(rowOf(name, entry));
      if (entry.children) directories.push(entry);
    });
    if (directory.bundle) line.push(directory.bundle);
    else if (toBundle.length > 0) line.push(makeBundle(toBundle));
    yield line;
  }
}

export function writeManifest(file: string, { root }: CloneManifest): Promise<void> {
  return writeList(file, linesOf(root));
}

/** Undefined if the file is not whole: what it lacks would look like the command's work. */
export async function readManifest(
  file: string,
  scope: string,
): Promise<CloneManifest | undefined> {
  const lines = await readList<DirectoryLine>(file, 'up to any damage');
  const directories: ManifestEntry[] = [{ children: new Map() }];
  await forEachYielding(lines, (line, index) => {
    const directory = directories[index] ?? {};
    for (const row of line) {
      if (!Array.isArray(row)) {
        directory.bundle = row;
        continue;
      }
      const entry = entryOf(row);
      directory.children?.set(row[0], entry);
      if (entry.children) directories.push(entry);
    }
  });
  const root = directories[0]?.children?.get(ROOT_NAME);
  return root && lines.length === directories.length ? new CloneManifest(scope, root) : undefined;
}

function sameVersion(a: Stat | undefined, b: Stat | undefined): boolean {
  if (a === b) return true;
  if (!a || !b) return false;
  return sameStamp(a, b) && sameShape(a, b) && sameMtime(a, b) && sameAttributes(a, b);
}

/** Whether the file of one tree would serve for the other, which saves writing it. */
export function sameEntries(a: ManifestEntry, b: ManifestEntry): boolean {
  if (!isHostVersion(a) || !isHostVersion(b)) return false;
  if (!sameVersion(a.host, b.host) || !sameVersion(a.copied, b.copied)) return false;
  if (a.bundle !== b.bundle || a.children?.size !== b.children?.size) return false;
  if (!a.children) return true;
  for (const [name, child] of a.children) {
    const other = b.children?.get(name);
    if (!other || !sameEntries(child, other)) return false;
  }
  return true;
}
