// Notices a running command's changes by looking again and again at where its writes land. It only reads, and only
// as much as it is given time for, so unlike a file watcher it costs no more when the command is busy.
import { type Dirent, lstatSync, readdirSync, type Stats } from 'node:fs';
import { decode, isDamaged, raw } from '../../system/bytes.js';
import { attempt } from '../../system/errors.js';
import { childOf } from '../../system/paths.js';

export interface Sighting {
  path: string;
  kind: 'added' | 'modified' | 'deleted';
  isDirectory: boolean;
}

/** A file that is `quiet` is still as the run found it. */
type Seen = 'quiet' | 'changed' | 'deleted' | Folder;

interface Folder {
  /** Where it is, and what it stands for. */
  directory: string;
  path: string;
  /** Whether the host has it, and whether this run made it. All in a new one is new. */
  isOnHost: boolean;
  isNew: boolean;
  /** Its ctime, if no change can have come between that and the last listing. */
  listed?: number | undefined;
  entries: Map<string, Seen>;
}

/** Timestamps come from a clock that lags by up to one tick of the kernel. */
const TICK_MS = 10;

const lstat = (path: string): Stats | undefined => attempt(() => lstatSync(raw(path), { throwIfNoEntry: false }));
const isSame = (a: Stats, b: Stats): boolean => a.mode === b.mode && a.size === b.size && (a.isSymbolicLink() || Math.abs(a.mtimeMs - b.mtimeMs) < 1);

function list(directory: string): Map<string, Dirent<string | Buffer>> | undefined {
  const entries = attempt(() => readdirSync(raw(directory), { withFileTypes: true }));
  if (!entries?.some(({ name }) => isDamaged(name))) return entries && new Map(entries.map((entry) => [entry.name, entry]));
  return attempt(() => new Map(readdirSync(raw(directory), { withFileTypes: true, encoding: 'buffer' }).map((entry) => [decode(entry.name), entry])));
}

export class Survey {
  readonly #tops: Folder[];
  readonly #since = Date.now() - TICK_MS;

  /** `isCopy`: the directories hold everything, so that what is missing is deleted. Else they hold a whiteout for that. */
  constructor(watched: readonly { directory: string; path: string }[], private readonly isCopy: boolean, private readonly report: (sighting: Sighting) => void) {
    this.#tops = watched.map((top) => ({ ...top, isOnHost: true, isNew: false, entries: new Map() }));
  }

  /** Looks at everything once. Can be paused wherever it yields. */
  *round(): Generator<void> {
    for (const folders = [...this.#tops]; folders.length > 0; ) {
      const folder = folders.pop() as Folder;
      yield* this.#relist(folder);
      for (const [name, seen] of folder.entries) {
        if (typeof seen === 'object') folders.push(seen);
        if (seen !== 'quiet') continue;
        folder.entries.set(name, this.#judgeFile(folder, name));
        yield;
      }
      yield;
    }
  }

  *#relist(folder: Folder): Generator<void> {
    const { directory, path, entries } = folder;
    const own = lstat(directory);
    if (!own?.isDirectory() || own.ctimeMs === folder.listed) return;
    // The final scan knows a directory that was only touched by its equal times, and listing it would move one.
    if (folder.isOnHost && !this.isCopy && own.atimeMs === own.ctimeMs && own.mtimeMs === own.ctimeMs && !this.#tops.includes(folder)) return;
    folder.listed = Date.now() - own.ctimeMs > 2 * TICK_MS ? own.ctimeMs : undefined;
    const found = list(directory);
    if (!found) return;

    const expected = this.isCopy && folder.isOnHost && own.ctimeMs >= this.#since ? list(path) : undefined;
    for (const name of [...entries.keys(), ...(expected?.keys() ?? [])]) if (!found.has(name)) this.#delete(folder, name, expected?.get(name)?.isDirectory());
    for (const [name, entry] of found) {
      const seen = entries.get(name);
      if (entry.isCharacterDevice() && !this.isCopy) this.#whiteout(folder, name);
      else if (entry.isDirectory()) entries.set(name, typeof seen === 'object' ? seen : this.#judgeFolder(folder, name));
      else if (seen !== 'changed') entries.set(name, folder.isNew ? this.#note(folder, name, 'added') : 'quiet');
      yield;
    }
  }

  #note({ path }: Folder, name: string, kind: Sighting['kind'], isDirectory = false): 'changed' {
    this.report({ path: childOf(path, name), kind, isDirectory });
    return 'changed';
  }

  #delete(folder: Folder, name: string, isDirectory = typeof folder.entries.get(name) === 'object'): void {
    if (folder.entries.get(name) !== 'deleted') this.#note(folder, name, 'deleted', isDirectory);
    folder.entries.set(name, 'deleted');
  }

  #whiteout(folder: Folder, name: string): void {
    if (folder.entries.get(name) === 'deleted') return;
    // An earlier run's deletion is not news.
    if (folder.entries.has(name) || (lstat(childOf(folder.directory, name))?.ctimeMs ?? 0) >= this.#since) this.#delete(folder, name, lstat(childOf(folder.path, name))?.isDirectory());
    folder.entries.set(name, 'deleted');
  }

  #judgeFolder(parent: Folder, name: string): Folder {
    const [directory, path] = [childOf(parent.directory, name), childOf(parent.path, name)];
    const isOnHost = parent.isOnHost && lstat(path)?.isDirectory() === true;
    const own = isOnHost || parent.isNew ? undefined : lstat(directory);
    const isNew = parent.isNew || (own !== undefined && (own.birthtimeMs || own.ctimeMs) >= this.#since);
    if (isNew) this.#note(parent, name, 'added', true);
    return { directory, path, isOnHost, isNew, entries: new Map() };
  }

  #judgeFile(folder: Folder, name: string): Seen {
    const own = lstat(childOf(folder.directory, name));
    if (!own || own.ctimeMs < this.#since || own.isCharacterDevice()) return 'quiet';
    const host = folder.isOnHost ? lstat(childOf(folder.path, name)) : undefined;
    return host && isSame(own, host) ? 'quiet' : this.#note(folder, name, host ? 'modified' : 'added');
  }
}
