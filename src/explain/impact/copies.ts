// Looks for another file that has the bytes of a lost one, and is still there after the commit.
import { createHash } from 'node:crypto';
import { attempt } from '../../base/errors.js';
import { walk, withSameContent } from '../../base/fs/batch.js';
import { inodeOf, isDirectory, isHardLinked, type Stat } from '../../base/fs/stat.js';
import { addTo, chunks } from '../../base/lists.js';
import { isWithin, isWithinAny, parentOf } from '../../base/paths.js';
import type { ProgressMonitor } from '../../base/progress.js';
import { forEachYielding } from '../../base/progress.js';
import { placedElsewhere } from '../../store/catalog.js';
import { Store } from '../../store/home.js';
import { countNamesInRecords } from '../../store/records.js';
import {
  bringsVersion,
  type ChangeSet,
  losesVersion,
  oldFileOf,
  originOf,
  removesDirectory,
  sourceOf,
  type WithBefore,
} from '../../tree/model.js';
import { toFinalPaths } from '../../tree/renames.js';
import { type Changes, indexOf } from '../../tree/stream.js';
import { readStart, readWhole } from '../../tree/version.js';

// The search must not hold the review up. Past these limits, a loss is not known to be small.
const MOST_ENTRIES = 50_000;
const MOST_FILES_READ = 10_000;
const MOST_BYTES_READ = 4e9;
const FOLDERS_AT_ONCE = 64;
/** Files of one size are told apart by so much of their start. */
const START_BYTES = 16_384;
const LARGEST_UNZIPPED = 64e6;

interface Keeper {
  /** After the commit. */
  path: string;
  /** Where its bytes are now. */
  file: string;
  stat: Stat;
}

/** The path of a copy. "elsewhere" is another name of the same inode that was not found. */
export type Copy = { file: string } | 'elsewhere' | 'none' | 'unsearched';

export interface SearchArea {
  project: string;
  /** A copy there is none to rely on, as in a cache. */
  isPassedOver(path: string): boolean;
  monitor: ProgressMonitor;
}

export class CopyFinder {
  /** The files that remain and have the size of a lost one. */
  readonly #bySize = new Map<number, Keeper[]>();
  readonly #byStart = new Map<number, Map<string | undefined, Keeper[]>>();
  /** By path, the new files that gzip or gunzip may have made. */
  readonly #zipped = new Map<string, Keeper>();
  /** By inode, how many of its names go, or are only in a record, which expires. */
  readonly #lostNames = new Map<string, number>();
  readonly #store = attempt(() => new Store());
  #isComplete = true;
  #filesRead = 0;
  #bytesRead = 0;

  constructor(
    private readonly set: Pick<ChangeSet, 'directory' | 'isPast'>,
    private readonly changes: Changes,
    private readonly area: SearchArea,
  ) {}

  /** Lists the project, and the folders outside it that lose a file. */
  async prepare(): Promise<this> {
    const index = indexOf(this.changes);
    const removed = new Set<string>();
    const near = new Set<string>();
    for (const change of index) {
      if (removesDirectory(change)) removed.add(originOf(change));
      else if (losesVersion(change)) {
        near.add(parentOf(originOf(change)));
        const inode = isHardLinked(change.before) && inodeOf(change.before);
        if (inode) this.#lostNames.set(inode, (this.#lostNames.get(inode) ?? 0) + 1);
      }
    }
    await this.#addNamesInRecords();
    const onHost = await this.#listHost([...near], removed);
    const hasNew = index.some(bringsVersion);
    if (onHost.size === 0 && !hasNew) return this;
    const sizes = new Set<number>();
    const unzipped = new Set<string>();
    await forEachYielding(this.changes, (change) => {
      if (!losesVersion(change)) return;
      const path = originOf(change);
      sizes.add(change.before.size);
      if (onHost.size > 0) onHost.delete(path);
      if (path.endsWith('.gz')) unzipped.add(path.slice(0, -'.gz'.length));
    });
    for (const keeper of onHost.values())
      if (sizes.has(keeper.stat.size)) addTo(this.#bySize, keeper.stat.size, keeper);
    if (hasNew) await this.#listNew(sizes, unzipped);
    return this;
  }

  /** The names that a past commit has lost are themselves in its record. */
  async #addNamesInRecords(): Promise<void> {
    if (!this.#store || this.#lostNames.size === 0 || this.set.isPast) return;
    for (const [inode, count] of await countNamesInRecords(this.#store))
      this.#lostNames.set(inode, (this.#lostNames.get(inode) ?? 0) + count);
  }

  /** By host path. The nearest files come first, since the limit may cut the list short. */
  async #listHost(near: string[], removed: ReadonlySet<string>): Promise<Map<string, Keeper>> {
    const { project } = this.area;
    const finalPath = toFinalPaths(this.changes);
    const found = new Map<string, Keeper>();
    const seen = new Set(removed);
    // A copy in a sandbox or a record goes with that. In the home, the project holds the store.
    const own = [this.set.directory];
    if (this.#store) own.push(this.#store.path, ...placedElsewhere(this.#store).values());
    const isToList = (folder: string): boolean =>
      !seen.has(folder) &&
      !!seen.add(folder) &&
      !isWithinAny(folder, own) &&
      !this.area.isPassedOver(`${folder}/any`);
    let entries = 0;
    for (let level = [...near, project].filter(isToList); level.length > 0;) {
      const below: string[] = [];
      for (const folders of chunks(level, FOLDERS_AT_ONCE)) {
        if (entries > MOST_ENTRIES) {
          this.#isComplete = false;
          return found;
        }
        await walk(folders, { depth: 1 }, ({ path, stat, depth }) => {
          if (depth === 0) return;
          if (++entries > MOST_ENTRIES) this.#isComplete = false;
          else if (stat.type === 'file')
            found.set(path, { path: finalPath(path), file: path, stat });
          else if (isDirectory(stat) && isWithin(path, project)) below.push(path);
        }).catch(() => (this.#isComplete = false));
      }
      level = below.filter(isToList);
    }
    return found;
  }

  async #listNew(sizes: ReadonlySet<number>, unzipped: ReadonlySet<string>): Promise<void> {
    let count = 0;
    await forEachYielding(this.changes, (change) => {
      if (!bringsVersion(change) || change.after.type !== 'file') return;
      const { path, after: stat } = change;
      const isZipped = path.endsWith('.gz') || (unzipped.size > 0 && unzipped.has(path));
      if (!(isZipped || sizes.has(stat.size)) || this.area.isPassedOver(path)) return;
      if (++count > MOST_ENTRIES) return void (this.#isComplete = false);
      const keeper = { path, file: sourceOf(this.set, change), stat };
      addTo(this.#bySize, stat.size, keeper);
      if (isZipped) this.#zipped.set(path, keeper);
    });
  }

  #mayRead(bytes: number): boolean {
    if (this.#filesRead >= MOST_FILES_READ || this.#bytesRead + bytes > MOST_BYTES_READ)
      return false;
    this.#filesRead += 1;
    this.#bytesRead += bytes;
    return true;
  }

  /** Undefined if it cannot be read. */
  #startOf(file: string, size: number): string | undefined {
    // One byte more tells a file that has grown.
    const length = Math.min(size + 1, START_BYTES);
    return attempt(() => createHash('sha1').update(readStart(file, length)).digest('hex'));
  }

  /** Half of what may be read is left for the lost files. */
  #groupByStart(size: number, keepers: readonly Keeper[]): Map<string | undefined, Keeper[]> {
    const groups = this.#byStart.get(size) ?? new Map<string | undefined, Keeper[]>();
    if (this.#byStart.has(size)) return groups;
    for (const [position, keeper] of keepers.entries()) {
      const isRead = position < MOST_FILES_READ / 2 && this.#mayRead(0);
      addTo(groups, isRead ? this.#startOf(keeper.file, size) : undefined, keeper);
    }
    this.#byStart.set(size, groups);
    return groups;
  }

  async #zippedTwin(change: WithBefore): Promise<Keeper | undefined> {
    const path = originOf(change);
    const isZipped = path.endsWith('.gz');
    const twin = this.#zipped.get(isZipped ? path.slice(0, -'.gz'.length) : `${path}.gz`);
    if (!twin || !this.#mayRead(change.before.size + twin.stat.size)) return undefined;
    const { gunzipSync } = await import('node:zlib');
    const files = [oldFileOf(change), twin.file];
    const isSame = attempt(() => {
      const [zipped, plain] = (isZipped ? files : files.reverse()).map((file) =>
        readWhole({ file }),
      );
      return zipped && plain?.equals(gunzipSync(zipped, { maxOutputLength: LARGEST_UNZIPPED }));
    });
    return isSame ? twin : undefined;
  }

  /** What takes no reading to tell. */
  glance(change: WithBefore): Copy | undefined {
    const { before, inPlace } = change;
    if (
      before.links > 1 &&
      !inPlace &&
      before.links > (this.#lostNames.get(inodeOf(before)) ?? 0)
    ) {
      const name = this.#bySize.get(before.size)?.find(({ stat }) => stat.ino === before.ino);
      return name ? { file: name.path } : 'elsewhere';
    }
    if (this.#zipped.size === 0 && !this.#bySize.has(before.size))
      return this.#isComplete ? 'none' : 'unsearched';
    return this.#filesRead < MOST_FILES_READ ? undefined : 'unsearched';
  }

  /** For a file of which `glance` cannot tell. */
  async find(change: WithBefore): Promise<Copy> {
    const twin = this.#zipped.size > 0 && (await this.#zippedTwin(change));
    if (twin) return { file: twin.path };
    const { size, ino } = change.before;
    const keepers = this.#bySize.get(size);
    if (!keepers) return this.#isComplete ? 'none' : 'unsearched';
    const groups = this.#groupByStart(size, keepers);
    const old = oldFileOf(change);
    const start = this.#mayRead(0) ? this.#startOf(old, size) : undefined;
    if (start === undefined) return 'unsearched';
    for (const { path, file, stat } of groups.get(start) ?? []) {
      // Another name of an inode that is written in place changes with it.
      if (change.inPlace && stat.ino === ino) continue;
      // A database can keep its bytes, and change by its log.
      if (path === change.path) continue;
      if (size <= START_BYTES) return { file: path };
      if (!this.#mayRead(2 * size)) return 'unsearched';
      if ((await withSameContent([file], () => [old, file], this.area.monitor)).size > 0)
        return { file: path };
    }
    return this.#isComplete && !groups.has(undefined) ? 'none' : 'unsearched';
  }
}
