// Notices a running command's changes by looking again and again at where its writes land. It only reads, and only
// as much as it is given time for, so unlike a file watcher it costs no more when the command is busy.
import { type Dirent, readdirSync } from 'node:fs';
import type { Running } from '../backends/backend.js';
import { attempt } from '../base/errors.js';
import { childOf } from '../base/paths.js';
import { decode, isDamaged, raw } from '../text/bytes.js';
import { type Baseline, isUnchanged, lstat } from './baseline.js';

export interface Sighting {
  path: string;
  kind: 'added' | 'modified' | 'deleted';
  isDirectory: boolean;
}

export interface Ground {
  watched: Running['watched'];
  /** The directories hold everything, so that what is missing is deleted. Else they hold a whiteout for that. */
  isCopy: boolean;
  /** A moment just before the command started, in milliseconds. */
  since: number;
  baseline: Baseline;
}

/** A file that is `quiet` is still as the run found it. */
type Seen = 'quiet' | 'changed' | 'deleted' | Folder;

interface Folder {
  /** Where it is, and what it stands for. */
  directory: string;
  path: string;
  /** All in a new one is new, which saves looking at it. */
  isNew: boolean;
  /** Its ctime, if no change can have come between that and the last listing. */
  listed?: number | undefined;
  entries: Map<string, Seen>;
}

/** Timestamps come from a clock that lags by up to one tick of the kernel. */
const LAG_MS = 20;

function list(directory: string): Map<string, Dirent<string | Buffer>> | undefined {
  const entries = attempt(() => readdirSync(raw(directory), { withFileTypes: true }));
  if (!entries?.some(({ name }) => isDamaged(name)))
    return entries && new Map(entries.map((entry) => [entry.name, entry]));
  return attempt(
    () =>
      new Map(
        readdirSync(raw(directory), { withFileTypes: true, encoding: 'buffer' }).map((entry) => [
          decode(entry.name),
          entry,
        ]),
      ),
  );
}

export class Survey {
  readonly #tops: Folder[];
  readonly #since: number;

  constructor(
    private readonly ground: Ground,
    private readonly report: (sighting: Sighting) => void,
  ) {
    this.#tops = ground.watched.map((top) => ({ ...top, isNew: false, entries: new Map() }));
    this.#since = ground.since - LAG_MS;
  }

  /** Looks at everything once. Can be paused wherever it yields. */
  *round(): Generator<void> {
    for (const folders = [...this.#tops]; folders.length > 0;) {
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
    const { directory, path, entries, isNew } = folder;
    const { isCopy } = this.ground;
    const own = lstat(directory);
    if (!own?.isDirectory() || own.ctimeMs === folder.listed) return;
    // The final scan knows a directory that was only touched by its equal times, and listing it would move one.
    if (
      !isNew &&
      !isCopy &&
      own.atimeMs === own.ctimeMs &&
      own.mtimeMs === own.ctimeMs &&
      !this.#tops.includes(folder)
    )
      return;
    folder.listed = Date.now() - own.ctimeMs > LAG_MS ? own.ctimeMs : undefined;
    const found = list(directory);
    if (!found) return;

    const expected = isCopy && !isNew && own.ctimeMs >= this.#since ? list(path) : undefined;
    for (const name of [...entries.keys(), ...(expected?.keys() ?? [])])
      if (!found.has(name)) this.#delete(folder, name);
    for (const [name, entry] of found) {
      const seen = entries.get(name);
      if (entry.isCharacterDevice() && !isCopy) this.#delete(folder, name);
      else if (entry.isDirectory())
        entries.set(name, typeof seen === 'object' ? seen : this.#judgeFolder(folder, name));
      else if (seen !== 'changed')
        entries.set(name, isNew ? this.#note(folder, name, 'added') : 'quiet');
      yield;
    }
  }

  #note({ path }: Folder, name: string, kind: Sighting['kind'], isDirectory = false): 'changed' {
    this.report({ path: childOf(path, name), kind, isDirectory });
    return 'changed';
  }

  #delete(folder: Folder, name: string): void {
    const seen = folder.entries.get(name);
    if (seen === 'deleted') return;
    const then = folder.isNew ? undefined : this.ground.baseline(childOf(folder.path, name));
    if (then || seen)
      this.#note(folder, name, 'deleted', then?.isDirectory ?? typeof seen === 'object');
    folder.entries.set(name, 'deleted');
  }

  #judgeFolder(parent: Folder, name: string): Folder {
    const path = childOf(parent.path, name);
    const isNew = parent.isNew || this.ground.baseline(path)?.isDirectory !== true;
    if (isNew) this.#note(parent, name, 'added', true);
    return { directory: childOf(parent.directory, name), path, isNew, entries: new Map() };
  }

  #judgeFile(folder: Folder, name: string): Seen {
    const own = lstat(childOf(folder.directory, name));
    if (!own || own.ctimeMs < this.#since || own.isCharacterDevice()) return 'quiet';
    const then = this.ground.baseline(childOf(folder.path, name));
    return then && isUnchanged(own, then)
      ? 'quiet'
      : this.#note(folder, name, then ? 'modified' : 'added');
  }
}
