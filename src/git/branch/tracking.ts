// Which edits `git add -A` would take in the sandbox, by its index and its .gitignore files.
import { join } from 'node:path';
import { statAll } from '../../base/fs/batch.js';
import { listNames } from '../../base/fs/names.js';
import { repositoryFinder } from '../../base/fs/project.js';
import { ctimeMs } from '../../base/fs/stat.js';
import { nameOf, parentOf } from '../../base/paths.js';
import { type Change, bringsVersion } from '../../tree/model.js';
import { newVersionOf, readWhole, tryToRead } from '../../tree/version.js';
import type { Bench } from './bench.js';
import { type Edits, foldersOf, isPlainName } from './edits.js';
import { itemsOf, listOf } from './git.js';
import type { Tree } from './model.js';

const RULE_FILES = ['.gitignore', '.gitattributes'];
const LARGEST_INDEX = 1e9;

export interface Index {
  entries: Tree;
  /** Those that are outside a sparse checkout, or assumed to be unchanged. */
  unwatched: Set<string>;
  /** Otherwise it is the host's, as that is now. */
  isWritten: boolean;
}

export async function readIndex({ own, workshop }: Bench): Promise<Index> {
  const change = own.changes.get('index');
  const isWritten = change !== undefined && bringsVersion(change);
  const index: Index = { entries: new Map(), unwatched: new Set(), isWritten };
  for (const name of new Set([...listNames(own.directory), ...own.changes.keys()])) {
    if (!/^(index|sharedindex\.\w+)$/.test(name)) continue;
    const file = own.fileOf(name, 'next');
    const content = file && readWhole({ file }, LARGEST_INDEX);
    if (content) workshop.write(`.git/${name === 'index' ? 'their-index' : name}`, content);
  }
  const env = { GIT_INDEX_FILE: workshop.place('.git/their-index') };
  const text = await workshop.git.run(['ls-files', '-v', '--stage', '-z'], { env });
  const entry = /(\S) (\d+) (\w+) \d\t([^\0]*)\0/g;
  for (const [, tag = '', mode = '', id = '', name = ''] of text.matchAll(entry)) {
    index.entries.set(name, { mode, id });
    if (/[Sa-z]/.test(tag)) index.unwatched.add(name);
  }
  return index;
}

/** Gives the workshop the ignore rules and attributes that the sandbox has for these names. */
async function copyRules(
  { work, host, workshop }: Bench,
  names: readonly string[],
  changes: ReadonlyMap<string, Change>,
  tree: Tree,
): Promise<void> {
  const folders = new Set(names.flatMap((name) => [...foldersOf(name)].map((each) => `${each}/`)));
  const rules = ['', ...folders].flatMap((folder) => RULE_FILES.map((file) => folder + file));
  const stats = await statAll(rules.map((name) => join(host.workTree, name)));
  for (const name of rules) {
    const file = join(host.workTree, name);
    const [change, stat, entry] = [changes.get(name), stats.get(file), tree.get(name)];
    let content: Buffer | undefined;
    if (change) {
      const version = newVersionOf(work.set, change);
      content = version?.stat.type === 'file' ? tryToRead(version) : undefined;
    } else if (entry?.mode.startsWith('100') && (!stat || ctimeMs(stat) > work.time))
      content = await workshop.git.bytes(['cat-file', 'blob', entry.id]);
    else if (stat?.type === 'file') content = readWhole({ file });
    if (content) workshop.write(name, content);
  }
}

async function findIgnored({ workshop }: Bench, names: readonly string[]): Promise<Set<string>> {
  if (names.length === 0) return new Set();
  // With "./", git takes no name for a pattern with magic.
  const input = listOf(
    names.map((name) => `./${name}`),
    '\0',
  );
  const text = await workshop.git.ask(['check-ignore', '--no-index', '--stdin', '-z'], { input });
  return new Set(itemsOf(text ?? '', '\0').map((name) => name.slice('./'.length)));
}

/** Gives a test for whether a path is in another repository: the host's, or a new one. */
function nestedTest({ work, host }: Bench): (name: string) => boolean {
  const made = new Set(
    work.set.changes
      .filter(({ path, after }) => after && nameOf(path) === '.git')
      .map(({ path }) => parentOf(path)),
  );
  const removed = new Set(work.set.changes.filter(({ after }) => !after).map(({ path }) => path));
  const repositoryOf = repositoryFinder();
  return (name) =>
    [...foldersOf(name)]
      .map((folder) => join(host.workTree, folder))
      .some(
        (top) => made.has(top) || (repositoryOf(top) === top && !removed.has(join(top, '.git'))),
      );
}

/** Takes out of `edits` what git would not add, and puts in the files that it no longer tracks. */
export async function applyTracking(
  bench: Bench,
  edits: Edits,
  changes: ReadonlyMap<string, Change>,
  tree: Tree,
  index: Index,
): Promise<void> {
  const drop: typeof bench.leave = (name, reason) => {
    if (edits.get(name) && changes.has(name)) bench.leave(join(bench.host.workTree, name), reason);
    edits.delete(name);
  };
  for (const name of [...edits.keys()]) {
    if (index.unwatched.has(name)) drop(name, 'ignored');
    else if (!isPlainName(name)) drop(name, 'unsupported');
  }
  const present = [...edits.keys()].filter((name) => edits.get(name));
  const isTracked = (name: string): boolean =>
    index.isWritten ? index.entries.has(name) : tree.has(name);
  // As after `git rm --cached`.
  const released = [...tree.keys()].filter(
    (name) => !isTracked(name) && !edits.has(name) && !changes.has(name) && isPlainName(name),
  );
  const untracked = present.filter((name) => !isTracked(name));

  await copyRules(bench, [...present, ...released], changes, tree);
  const ignored = await findIgnored(bench, [...untracked, ...released]);
  const isNested = nestedTest(bench);
  for (const name of untracked) {
    if (ignored.has(name)) drop(name, 'ignored');
    else if (isNested(name)) drop(name, 'nested');
  }
  for (const name of ignored) if (tree.has(name)) edits.set(name, undefined);
}
