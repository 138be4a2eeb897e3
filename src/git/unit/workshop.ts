// Where the host's git works out what a repository is to become, in scratch repositories.
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { raw } from '../../base/text/bytes.js';
import { type GitIndex, parseIndex, sharedIndexOf } from '../index-file.js';
import type { FileReader } from '../ref-files.js';
import { runGit } from '../run.js';
import { type Format, formatIn, linkBelow, makeScratch, writeBelow } from '../scratch.js';
import { filesBelow, linesOf, RefFiles, textOf } from './ref-files.js';
import { readIfThere } from '../../tree/version.js';

/** Earlier ones lose or garble reflogs when they change the format of refs. */
const MIGRATES_FROM = 52;
const TIMEOUT_MS = 300_000;

export const TABLE_LIST = 'reftable/tables.list';

export function tablesIn(list: Buffer | undefined): string[] {
  const names = linesOf(list);
  if (!list || !names.every((name) => /^[\w-]+\.(ref|log)$/.test(name)))
    throw new Error('the list of its reftables is damaged');
  return names.map((name) => `reftable/${name}`);
}

export class Workshop {
  readonly #main: string;
  readonly #format: Format;
  #made = 0;
  #canMigrate = false;

  /** It has the objects of the host's `repository`, and those that `lend` adds. */
  constructor(
    private readonly directory: string,
    private readonly repository: string,
  ) {
    this.#format = formatIn(readIfThere(join(repository, 'config')));
    this.#main = this.#create(join(repository, 'objects'));
  }

  #create(objects: string, isReftable = false): string {
    const path = join(this.directory, String(this.#made++));
    makeScratch(path, { ...this.#format, isReftable }, objects);
    return path;
  }

  /** Adds a file of objects, or the list of shallow commits. */
  lend(name: string, file: string): void {
    linkBelow(this.#main, name, file);
  }

  git(words: readonly string[], input: string | Buffer = '', at = this.#main): Promise<string> {
    const settings = ['-c', `core.hooksPath=${join(at, 'hooks')}`, '--no-replace-objects'];
    return runGit([`--git-dir=${at}`, ...settings, ...words], { input, timeout: TIMEOUT_MS });
  }

  /** Undefined if git says no, by one of these exit statuses. */
  async ask(refusals: number[], words: readonly string[], input = ''): Promise<string | undefined> {
    try {
      return await this.git(words, input);
    } catch (error) {
      if (refusals.includes((error as { exitCode?: number }).exitCode ?? 0)) return undefined;
      throw error;
    }
  }

  /** Whether all that these ids lead to is there. What `known` ones lead to is taken to be. */
  async hasAllOf(ids: ReadonlySet<string>, known: ReadonlySet<string>): Promise<boolean> {
    const wanted = [...ids].filter((id) => !known.has(id));
    if (wanted.length === 0) return true;
    const words = ['rev-list', '--objects', '--quiet', '--stdin'];
    if (this.#format.isPartial) words.push('--missing=allow-promisor');
    const input = textOf([...wanted, ...[...known].map((id) => `^${id}`)]);
    if ((await this.ask([128], words, input)) !== undefined) return true;
    // This rejects if it is the host's own side that git cannot read.
    await this.git(['rev-list', '--no-walk', '--quiet', '--stdin'], textOf([...known]));
    return false;
  }

  /** The loose objects that git has written here: by name, where each is. */
  ownObjects(isLent: (name: string) => boolean): Map<string, string> {
    const names = filesBelow(this.#main, 'objects').filter(
      (name) => /^objects\/\w\w\//.test(name) && !isLent(name),
    );
    return new Map(names.map((name) => [name, join(this.#main, name)]));
  }

  /**
   * The index with one entry for each file. A split one has only some of them, and the others in a
   * file that `read` gives. A sparse one has directories among them.
   */
  async wholeIndex(bytes: Buffer, read: FileReader): Promise<GitIndex | undefined> {
    const index = parseIndex(bytes);
    if (!index?.extensions.some(({ name }) => name === 'link' || name === 'sdir')) return index;
    const at = this.#create(join(this.#main, 'objects'));
    const file = writeBelow(at, 'index', bytes);
    const name = sharedIndexOf(index);
    const shared = name && read(name);
    if (shared) writeBelow(at, name, shared);
    const whole = ['-c', 'index.sparse=false', '-c', 'core.splitIndex=false'];
    await this.git([...whole, 'update-index', '--no-split-index', '--force-write-index'], '', at);
    return parseIndex(readFileSync(raw(file)));
  }

  async #migrate(at: string, format: 'files' | 'reftable'): Promise<void> {
    if (!this.#canMigrate) {
      const [, major, minor] = /(\d+)\.(\d+)/.exec(await this.git(['version'])) ?? [];
      if (Number(major) <= 2 && Number(minor) < MIGRATES_FROM)
        throw new Error(`to merge reftables takes git 2.${MIGRATES_FROM}`);
      this.#canMigrate = true;
    }
    await this.git(['refs', 'migrate', `--ref-format=${format}`], '', at);
  }

  /** The refs of a stack of reftables, as files. */
  async unpackTables(read: FileReader): Promise<RefFiles> {
    const at = this.#create(join(this.#main, 'objects'), true);
    // git keeps a file there, to turn away programs that know no reftables.
    writeBelow(at, 'refs/heads', '');
    for (const name of [TABLE_LIST, ...tablesIn(read(TABLE_LIST))]) {
      const content = read(name);
      if (!content) throw new Error(`${name} is gone from ${this.repository}`);
      writeBelow(at, name, content);
    }
    await this.#migrate(at, 'files');
    return new RefFiles(at, true);
  }

  /** Changes the files that `unpackTables` gave, and gives the files of a stack with the result. */
  async packTables(
    { directory }: RefFiles,
    files: ReadonlyMap<string, string | undefined>,
  ): Promise<Map<string, Buffer | undefined>> {
    for (const [name, content] of files)
      if (content === undefined) rmSync(raw(join(directory, name)), { force: true });
    for (const [name, content] of files) {
      if (content === undefined) continue;
      // An empty directory may be in its place.
      rmSync(raw(join(directory, name)), { force: true, recursive: true });
      writeBelow(directory, name, content);
    }
    await this.#migrate(directory, 'reftable');
    const names = [TABLE_LIST, ...tablesIn(readIfThere(join(directory, TABLE_LIST)))];
    return new Map(names.map((name) => [name, readIfThere(join(directory, name))]));
  }
}
