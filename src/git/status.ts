// Whether git has a copy of what a change deletes or overwrites. It is asked only with commands
// that list: `git status` and its like would run the repository's filters and file monitor, which a
// command with a shared directory could have written.
import { createReadStream, readFileSync, statSync } from 'node:fs';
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
import { blobHash, blobId } from './blob.js';
import { indexPathOf } from './layout.js';
import { type Change, oldFileOf, originOf, type WithBefore } from '../tree/model.js';
import { runGit } from './run.js';

export type GitStatus = 'tracked' | 'uncommitted' | 'untracked' | 'ignored' | 'unknown';

const READ_AT_ONCE = 1 << 20;
/** A larger file whose times are not those in the index is taken for edited. */
const LARGEST_HASHED = 100e6;

interface StagedFile {
  id: string;
  /**
   * The file's ctime and mtime when git last found it to have that content, as "s:ns s:ns", and its
   * size.
   */
  times: string;
  size: number;
}

const git = (root: string, words: readonly string[]): Promise<string> =>
  runGit(['-C', root, ...words]);

/**
 * By path in the repository. Should the form of --debug ever change, the times are missing, and
 * files get hashed.
 */
async function readStaged(root: string): Promise<Map<string, StagedFile>> {
  const entry =
    /\d{6} (\w+) \d\t([^\0]*)\0(?: {2}ctime: (\S+)\n {2}mtime: (\S+)\n.*\n.*\n {2}size: (\d+))?/g;
  const index = new Map<string, StagedFile>();
  await forEachYielding(
    (await git(root, ['ls-files', '--stage', '--debug', '-z'])).matchAll(entry),
    ([, id = '', path = '', ctime, mtime, size]) => {
      index.set(path, { id, times: `${ctime} ${mtime}`, size: Number(size) });
    },
  );
  return index;
}

/** The id of each file in the latest commit. Empty before the first. */
async function readHead(root: string): Promise<Map<string, string>> {
  const head = new Map<string, string>();
  const text = await git(root, ['ls-tree', '-r', '-z', 'HEAD']).catch(() => '');
  await forEachYielding(text.matchAll(/\d{6} \w+ (\w+)\t([^\0]*)\0/g), ([, id = '', path = '']) =>
    head.set(path, id),
  );
  return head;
}

/** A directory that is ignored as a whole stands for all in it, with a slash at its end. */
async function readIgnored(root: string): Promise<Set<string>> {
  const words = ['ls-files', '--others', '--ignored', '--exclude-standard', '--directory', '-z'];
  return new Set((await git(root, words)).split('\0'));
}

async function hasContent(path: string, stat: Stat, id: string): Promise<boolean> {
  const algorithm = id.length === 64 ? 'sha256' : 'sha1';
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
  const hash = blobHash(now.size, algorithm);
  for await (const chunk of createReadStream(raw(path))) hash.update(chunk as Buffer);
  return hash.digest('hex') === id;
}

/** As git does, this distrusts the times of a file that is no older than the index. */
const isUntouched = (stat: Stat, { times, size }: StagedFile, indexTime: number): boolean =>
  times === `${stat.ctime}:${stat.ctimeNs} ${stat.mtime}:${stat.mtimeNs}` &&
  size === stat.size % 2 ** 32 &&
  mtimeMs(stat) < indexTime;

function isIgnored(name: string, ignored: ReadonlySet<string>): boolean {
  for (let end = name.indexOf('/'); end >= 0; end = name.indexOf('/', end + 1))
    if (ignored.has(name.slice(0, end + 1))) return true;
  return ignored.has(name);
}

/** Tells how git stands to the files of one work tree. It asks git once, however many there are. */
export class WorkTreeStatus {
  #listings:
    Promise<[Map<string, StagedFile> | undefined, Map<string, string> | undefined]> | undefined;
  #ignored: Promise<Set<string>> | undefined;

  /** What is only staged counts as safe, unless the index is lost as well, as after `git reset --hard`. */
  constructor(
    readonly root: string,
    private readonly isIndexLost: boolean,
  ) {}

  /** For changes in the work tree that lose the host's content. */
  async of(
    changes: readonly WithBefore[],
    monitor: ProgressMonitor,
  ): Promise<Map<Change, GitStatus>> {
    const { root } = this;
    const found = new Map<Change, GitStatus>();
    const nameOf = (change: Change): string => withSlashes(tailOf(originOf(change), root));
    // If git is missing or refuses, nothing is known, which counts as high impact.
    const [index, head] = await (this.#listings ??= Promise.all([
      readStaged(root).catch(() => undefined),
      this.isIndexLost ? readHead(root) : undefined,
    ]));
    if (!index) return new Map(changes.map((change) => [change, 'unknown']));
    const indexTime = attempt(() => statSync(raw(indexPathOf(root))).mtimeMs) ?? 0;

    const others: Change[] = [];
    for (const [done, change] of changes.entries()) {
      const name = nameOf(change);
      const entry = index.get(name);
      if (!entry) others.push(change);
      else if (head && head.get(name) !== entry.id) found.set(change, 'uncommitted');
      else if (isUntouched(change.before, entry, indexTime)) found.set(change, 'tracked');
      else {
        // A file that cannot be read is taken for edited, which errs on the safe side.
        const isSame = await hasContent(oldFileOf(change), change.before, entry.id).catch(
          () => false,
        );
        found.set(change, isSame ? 'tracked' : 'uncommitted');
      }
      if (done % 64 > 0) continue;
      await yieldToEventLoop();
      checkAborted(monitor);
    }
    if (others.length === 0) return found;

    // If git cannot list what it ignores, all counts as untracked, which errs on the safe side.
    const ignored = await (this.#ignored ??= readIgnored(root).catch(() => new Set<string>()));
    for (const change of others)
      found.set(change, isIgnored(nameOf(change), ignored) ? 'ignored' : 'untracked');
    return found;
  }
}
