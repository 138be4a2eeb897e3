// Reads the clone, before the command and after it.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { ProgressMonitor } from '../../base/progress.js';
import { perform, statEach, statPath } from '../../fs/batch.js';
import { readJson, writeJson } from '../../fs/json.js';
import { optional } from '../../fs/operations.js';
import { isDirectory, openMode, type Stat } from '../../fs/stat.js';
import { isWindows } from '../../platform/index.js';
import { isRootUser } from '../../platform/user.js';
import { raw } from '../../text/bytes.js';
import { type Listed, readTree } from './listing.js';

const isShut = (stat: Stat): boolean => {
  const needed = isDirectory(stat) ? 0o500 : stat.type === 'file' ? 0o400 : 0;
  return (stat.mode & needed) !== needed && !isRootUser && !isWindows;
};

/** The clone is ours, so what is closed to its owner is opened. The true modes are written down first, in case of a kill. */
export class Inventory {
  readonly #file: string;
  readonly #modes: Map<string, number>;

  constructor(
    private readonly clone: string,
    runDirectory: string,
    private readonly monitor: ProgressMonitor,
  ) {
    this.#file = join(runDirectory, 'modes.json');
    this.#modes = new Map(readJson(this.#file) as [string, number][] | undefined);
  }

  #withTrueMode(path: string, stat: Stat): Stat {
    return this.#modes.size > 0 && this.#modes.has(path)
      ? { ...stat, mode: this.#modes.get(path) as number }
      : stat;
  }

  async #open(entries: readonly Pick<Listed, 'path' | 'stat'>[]): Promise<void> {
    if (entries.length === 0) return;
    for (const { path, stat } of entries) this.#modes.set(path, stat.mode);
    writeJson(this.#file, [...this.#modes]);
    await perform(entries.map(({ path, stat }) => optional(['chmod', path, openMode(stat)])));
    // Extended attributes can be read only now.
    await statEach(
      entries,
      ({ path }) => path,
      ({ stat }, opened) => {
        if (opened?.xattrs) stat.xattrs = { ...opened.xattrs, ...stat.xattrs };
      },
    );
  }

  /** Undefined if the clone is gone. */
  async top(): Promise<Stat | undefined> {
    const stat = await statPath(this.clone);
    if (stat && isShut(stat)) await this.#open([{ path: this.clone, stat }]);
    return stat && this.#withTrueMode(this.clone, stat);
  }

  /** `visit` gives what stands for a directory. */
  read<T>(
    root: T,
    visit: (parent: T, entry: Listed) => T | undefined,
    activity: string,
  ): Promise<void> {
    const shut: Listed[] = [];
    let opening = Promise.resolve();
    let count = 0;
    return readTree(
      this.clone,
      root,
      {
        hints: true,
        visit: (parent, entry) => {
          count++;
          if (isShut(entry.stat)) shut.push(entry);
          else entry.stat = this.#withTrueMode(entry.path, entry.stat);
          const node = visit(parent, entry);
          return isDirectory(entry.stat) ? node : undefined;
        },
        pause: () => {
          this.monitor.progress?.(activity, count, 0);
          return (opening = opening.then(() => this.#open(shut.splice(0))));
        },
      },
      this.monitor,
    );
  }

  async shutAgain(): Promise<void> {
    await perform([...this.#modes].reverse().map(([path, mode]) => ['chmod', path, mode]));
    rmSync(raw(this.#file), { force: true });
  }
}
