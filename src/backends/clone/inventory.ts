// Reads the clone, before the command and after it.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { raw } from '../../system/bytes.js';
import { type Facts, isDirectory, openMode } from '../../system/facts.js';
import { perform, stat, statEach } from '../../system/files.js';
import { readJson, writeJson } from '../../system/json.js';
import { optional } from '../../system/operations.js';
import type { Pace } from '../../system/pace.js';
import { isRootUser } from '../../system/user.js';
import { type Listed, readTree } from './listing.js';

const isShut = (facts: Facts): boolean => {
  const needed = isDirectory(facts) ? 0o500 : facts.type === 'file' ? 0o400 : 0;
  return (facts.mode & needed) !== needed && !isRootUser && process.platform !== 'win32';
};

/** The clone is ours, so what is closed to its owner is opened. The true modes are written down first, in case of a kill. */
export class Inventory {
  readonly #file: string;
  readonly #modes: Map<string, number>;

  constructor(
    private readonly clone: string,
    runDirectory: string,
    private readonly pace: Pace,
  ) {
    this.#file = join(runDirectory, 'modes.json');
    this.#modes = new Map(readJson(this.#file) as [string, number][] | undefined);
  }

  #withTrueMode(path: string, facts: Facts): Facts {
    return this.#modes.size > 0 && this.#modes.has(path)
      ? { ...facts, mode: this.#modes.get(path) as number }
      : facts;
  }

  async #open(entries: readonly Pick<Listed, 'path' | 'facts'>[]): Promise<void> {
    if (entries.length === 0) return;
    for (const { path, facts } of entries) this.#modes.set(path, facts.mode);
    writeJson(this.#file, [...this.#modes]);
    await perform(entries.map(({ path, facts }) => optional(['chmod', path, openMode(facts)])));
    // Extended attributes can be read only now.
    await statEach(
      entries,
      ({ path }) => path,
      ({ facts }, opened) => {
        if (opened?.xattrs) facts.xattrs = { ...opened.xattrs, ...facts.xattrs };
      },
    );
  }

  /** Undefined if the clone is gone. */
  async top(): Promise<Facts | undefined> {
    const facts = await stat(this.clone);
    if (facts && isShut(facts)) await this.#open([{ path: this.clone, facts }]);
    return facts && this.#withTrueMode(this.clone, facts);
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
          if (isShut(entry.facts)) shut.push(entry);
          else entry.facts = this.#withTrueMode(entry.path, entry.facts);
          const node = visit(parent, entry);
          return isDirectory(entry.facts) ? node : undefined;
        },
        pause: () => {
          this.pace.progress?.(activity, count, 0);
          return (opening = opening.then(() => this.#open(shut.splice(0))));
        },
      },
      this.pace,
    );
  }

  async shutAgain(): Promise<void> {
    await perform([...this.#modes].reverse().map(([path, mode]) => ['chmod', path, mode]));
    rmSync(raw(this.#file), { force: true });
  }
}
