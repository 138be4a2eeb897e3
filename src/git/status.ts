// Whether git has a copy of a file of the host's. The index mostly tells. git is asked only with
// commands that list: `git status` and its like would run the repository's filters and file
// monitor, which a command with a shared directory could have written.
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { attempt } from '../base/errors.js';
import { tailOf, withSlashes } from '../base/paths.js';
import {
  checkAborted,
  forEachYielding,
  type ProgressMonitor,
  yieldToEventLoop,
} from '../base/progress.js';
import { mtimeMs, type Stat } from '../base/fs/stat.js';
import { encode, raw } from '../base/text/bytes.js';
import type { Version } from '../tree/version.js';
import { blobId, blobIdOfVersion, hashOfId } from './blob.js';
import { treeOfCommit } from './history/packs.js';
import { readRefs, resolve } from './history/refs.js';
import { caches, type GitIndex, type IndexEntry, parseIndex, WHOLE_VERSION } from './index-file.js';
import type { Repository } from './repository.js';
import { runGit } from './run.js';

export type GitStatus = 'tracked' | 'uncommitted' | 'untracked' | 'ignored' | 'unknown';

const READ_AT_ONCE = 1 << 20;
/** A larger file whose times are not those in the index is taken for edited. */
const LARGEST_HASHED = 100e6;
const LARGEST_INDEX = 1e9;

const git = (root: string, words: readonly string[]): Promise<string> =>
  runGit(['-C', root, ...words]);

/** From what ls-files or ls-tree print: the id of each file. */
async function idsIn(listing: string): Promise<Map<string, string>> {
  const ids = new Map<string, string>();
  await forEachYielding(
    listing.matchAll(/\d{6} (?:[a-z]+ )?(\w+)(?: \d)?\t([^\0]*)\0/g),
    ([, id = '', name = '']) => ids.set(name, id),
  );
  return ids;
}

/** A directory that is ignored as a whole stands for all in it, with a slash at its end. */
async function readIgnored(root: string): Promise<Set<string>> {
  const words = ['ls-files', '--others', '--ignored', '--exclude-standard', '--directory', '-z'];
  return new Set((await git(root, words)).split('\0'));
}

async function hasContent(
  version: Version,
  id: string,
  monitor: ProgressMonitor,
): Promise<boolean> {
  const { file: path, stat } = version;
  const algorithm = hashOfId(id);
  const matches = (bytes: Buffer): boolean => blobId(bytes, algorithm) === id;
  if (stat.type === 'symlink') return matches(encode(stat.target ?? ''));
  const now = statSync(raw(path));
  if (!now.isFile() || now.size > LARGEST_HASHED) return false;
  if (now.size <= READ_AT_ONCE) {
    const bytes = readFileSync(raw(path));
    // Git may have added the carriage returns itself, on checkout.
    return (
      matches(bytes) ||
      (bytes.includes('\r\n') &&
        matches(Buffer.from(bytes.toString('latin1').replaceAll('\r\n', '\n'), 'latin1')))
    );
  }
  return (await blobIdOfVersion(version, algorithm, monitor)) === id;
}

function isIgnored(name: string, ignored: ReadonlySet<string>): boolean {
  for (let end = name.indexOf('/'); end >= 0; end = name.indexOf('/', end + 1))
    if (ignored.has(name.slice(0, end + 1))) return true;
  return ignored.has(name);
}

/** The index that the host has for one work tree. */
export class Staged {
  private constructor(
    private readonly repository: Repository,
    /** Of the work tree's own files in the repository: "" or "worktrees/NAME/". */
    private readonly folder: string,
    private readonly index: GitIndex | undefined,
    readonly files: ReadonlyMap<string, IndexEntry | { id: string; offset?: undefined }>,
    private readonly time: number,
  ) {}

  /** Rejects if it cannot be read. */
  static async read(repository: Repository, folder: string): Promise<Staged> {
    const name = `${folder}index`;
    const bytes = repository.read(name, 'old', LARGEST_INDEX);
    if (!bytes) return new Staged(repository, folder, undefined, new Map(), 0);
    const index = parseIndex(bytes);
    if (!index) throw new Error('the index is damaged');
    // A split index has only part of the entries. Without their stats, the files get hashed.
    if (index.extensions.some((extension) => extension.name === 'link')) {
      const own = `--git-dir=${join(repository.directory, folder)}`;
      const ids = await idsIn(await runGit([own, 'ls-files', '--stage', '-z']));
      return new Staged(
        repository,
        folder,
        index,
        new Map([...ids].map(([at, id]) => [at, { id }])),
        0,
      );
    }
    const files = new Map<string, IndexEntry>();
    await forEachYielding(index.entries, (entry) => files.set(entry.path, entry));
    const time = statSync(raw(repository.fileOf(name, 'old') ?? '')).mtimeMs;
    return new Staged(repository, folder, index, files, time);
  }

  /** As git does, this distrusts the times of a file that is no older than the index. */
  isUntouched(name: string, stat: Stat): boolean {
    const entry = this.files.get(name);
    if (!this.index || entry?.offset === undefined) return false;
    return caches(this.index, entry, stat, WHOLE_VERSION) && mtimeMs(stat) < this.time;
  }

  /** The tree of all that is staged, which the index remembers until something else is staged. */
  #tree(): string | undefined {
    const { extensions = [], idSize = 0 } = this.index ?? {};
    const cache = extensions.find(({ name }) => name === 'TREE')?.data;
    const start = cache && /^\0\d+ \d+\n/.exec(cache.toString('latin1', 0, 32))?.[0].length;
    return start ? cache.toString('hex', start, start + idSize) : undefined;
  }

  /** The names of the files whose staged version is not that of HEAD. */
  async uncommitted(): Promise<Set<string>> {
    const { repository, files } = this;
    const head = resolve(readRefs(repository, 'old'), `${this.folder}HEAD`);
    if (head === undefined) return new Set(files.keys());
    const tree = this.#tree();
    if (tree !== undefined && tree === attempt(() => treeOfCommit(repository, head)))
      return new Set();
    const words = [`--git-dir=${repository.directory}`, 'ls-tree', '-r', '-z', head];
    const committed = await idsIn(await runGit(words));
    // In a sparse index, a name that ends with a slash stands for a folder that is not checked out.
    const differs = (name: string): boolean =>
      !name.endsWith('/') && committed.get(name) !== files.get(name)?.id;
    return new Set([...files.keys()].filter(differs));
  }
}

/** Tells how git stands to the files of one work tree. It reads once, however many there are. */
export class WorkTreeStatus {
  #listings: Promise<[Staged, Set<string> | undefined] | undefined> | undefined;
  #ignored: Promise<Set<string>> | undefined;

  constructor(
    readonly root: string,
    readonly repository: Repository,
    readonly folder: string,
  ) {}

  /** What is only staged is safe, unless the index goes as well, as with `git reset --hard`. */
  async #read(): Promise<[Staged, Set<string> | undefined]> {
    const staged = await Staged.read(this.repository, this.folder);
    const { kind = 'metadata' } = this.repository.changes.get(`${this.folder}index`) ?? {};
    return [staged, kind === 'metadata' ? undefined : await staged.uncommitted()];
  }

  nameOf(path: string): string {
    return withSlashes(tailOf(path, this.root));
  }

  /** Call after `of`. */
  async stagedId(path: string): Promise<string | undefined> {
    return (await this.#listings)?.[0].files.get(this.nameOf(path))?.id;
  }

  /** For each of these versions of files in the work tree, in their order. */
  async of(versions: readonly Version[], monitor: ProgressMonitor = {}): Promise<GitStatus[]> {
    // What cannot be read is not known, which counts as high impact.
    const listings = await (this.#listings ??= this.#read().catch(() => undefined));
    if (!listings) return versions.map(() => 'unknown');
    const [staged, uncommitted] = listings;
    const found: GitStatus[] = [];
    let ignored: Set<string> | undefined;
    for (const version of versions) {
      const { path, stat } = version;
      const name = this.nameOf(path);
      const entry = staged.files.get(name);
      if (!entry) {
        // If git cannot list what it ignores, all counts as untracked, which errs on the safe side.
        ignored ??= await (this.#ignored ??= readIgnored(this.root).catch(() => new Set<string>()));
        found.push(isIgnored(name, ignored) ? 'ignored' : 'untracked');
      } else if (uncommitted?.has(name)) found.push('uncommitted');
      else if (staged.isUntouched(name, stat)) found.push('tracked');
      else {
        // A file that cannot be read is taken for edited, which errs on the safe side.
        const isSame = await hasContent(version, entry.id, monitor).catch(() => false);
        checkAborted(monitor);
        found.push(isSame ? 'tracked' : 'uncommitted');
      }
      if (found.length % 64 > 0) continue;
      await yieldToEventLoop();
      checkAborted(monitor);
    }
    return found;
  }
}
