// Reads a clone, even where its modes shut the owner out. The clone is ours, so such entries are
// opened with chmod. Their true modes are written down first, in case whatif is killed.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import * as v from 'valibot';
import type { ProgressMonitor } from '../../base/progress.js';
import { perform, statEach } from '../../base/fs/batch.js';
import { writeJson } from '../../base/fs/json.js';
import { optional } from '../../base/fs/operations.js';
import { isDirectory, openMode, type Stat } from '../../base/fs/stat.js';
import { isWindows } from '../../base/platform/index.js';
import { isRootUser } from '../../base/platform/user.js';
import { readChecked } from '../../store/damage.js';
import { raw } from '../../base/text/bytes.js';
import type { Listing } from '../../tree/listing.js';
import { type Found, type Reader, relist, type Tree } from '../../tree/relist.js';
import { bundleUp } from './bundles.js';

/** Whether its mode keeps the owner from reading a file, or from listing a directory. */
export function isUnreadable(stat: Stat): boolean {
  if (isRootUser || isWindows) return false;
  if (isDirectory(stat)) return (stat.mode & 0o500) !== 0o500;
  return stat.type === 'file' && (stat.mode & 0o400) === 0;
}

export class CloneReader {
  readonly #modesFile: string;
  /** By path, for each entry that has been opened. */
  readonly #trueModes: Map<string, number>;

  constructor(
    runDirectory: string,
    private readonly monitor: ProgressMonitor,
    /** While the command runs, it must not see a mode that is not the true one. */
    private readonly beforeOpening?: () => Promise<void>,
  ) {
    this.#modesFile = join(runDirectory, 'modes.json');
    const areModes = v.array(v.tuple([v.string(), v.number()]));
    this.#trueModes = new Map(readChecked(this.#modesFile, areModes));
  }

  get hasOpened(): boolean {
    return this.#trueModes.size > 0;
  }

  async #open(entries: readonly Found[]): Promise<void> {
    if (entries.length === 0) return;
    await this.beforeOpening?.();
    for (const { location, stat } of entries) this.#trueModes.set(location, stat.mode);
    writeJson(this.#modesFile, [...this.#trueModes]);
    await perform(
      entries.map(({ location, stat }) => optional(['chmod', location, openMode(stat)])),
    );
    // Reading extended attributes takes read permission too.
    await statEach(
      entries,
      ({ location }) => location,
      ({ stat }, opened) => {
        if (opened?.xattrs) stat.xattrs = { ...opened.xattrs, ...stat.xattrs };
      },
    );
  }

  /** The listing has the true modes. */
  relist(tree: Tree, activity: string, reader: Omit<Reader, 'pause'>): Promise<Listing> {
    const unreadable: Found[] = [];
    let opening = Promise.resolve();
    let count = 0;
    return relist(tree, {
      ...reader,
      monitor: this.monitor,
      bundleUp,
      takes: (found) => {
        count++;
        const mode = this.#trueModes.size > 0 ? this.#trueModes.get(found.location) : undefined;
        if (isUnreadable(found.stat)) unreadable.push(found);
        else if (mode !== undefined) found.stat = { ...found.stat, mode };
        return reader.takes?.(found) ?? true;
      },
      pause: () => {
        this.monitor.progress?.(activity, count, 0);
        // One after the other: another pause may still be opening a directory that comes next.
        opening = opening.then(() => this.#open(unreadable.splice(0)));
        return opening;
      },
    });
  }

  /** Gives the opened entries their true modes back, deepest first. */
  async restoreModes(): Promise<void> {
    await perform([...this.#trueModes].reverse().map(([path, mode]) => ['chmod', path, mode]));
    rmSync(raw(this.#modesFile), { force: true });
  }
}
