// Lets the host's git read one side of a repository, through a scratch one with its refs and objects.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf } from '../base/errors.js';
import { withScratchDirectory } from '../base/fs/scratch.js';
import { forEachYielding } from '../base/progress.js';
import { raw } from '../base/text/bytes.js';
import { readWhole } from '../tree/version.js';
import { REF_FILE, type Repository, type Side } from './repository.js';
import { runGit } from './run.js';
import { formatIn, linkBelow, makeScratch, newObjectsOf, writeBelow } from './scratch.js';

const MOST_REF_FILES = 10_000;
const MOST_OBJECT_FILES = 20_000;
/** Of all the files that are read for one side. */
const MOST_BYTES = 32e6;
const TIMEOUT_MS = 5000;

export class RepositorySide {
  /** The names of the files with refs that it has got. */
  readonly #refFiles = new Set<string>();
  #bytesRead = 0;

  constructor(
    private readonly path: string,
    private readonly repository: Repository,
    private readonly side: Side,
  ) {}

  /** False where the repository is yet to be made, or is deleted. */
  get exists(): boolean {
    return this.#refFiles.has('HEAD');
  }

  /** Those of the linked work trees, as git names them. */
  get otherHeads(): string[] {
    return [...this.#refFiles].filter((name) => /^worktrees\/[^/\n]+\/HEAD$/.test(name));
  }

  /** Rejects at a mere warning too, since git leaves out a damaged ref with no more than that. */
  git(words: readonly string[], lines: readonly string[] = []): Promise<string> {
    const input = lines.map((line) => `${line}\n`).join('');
    const settings = [`--git-dir=${this.path}`, '--no-replace-objects'];
    return runGit([...settings, ...words], { input, timeout: TIMEOUT_MS, refusesWarnings: true });
  }

  /** Throws if a file is no regular one, or if they are too many or too large. */
  async fill(): Promise<void> {
    const objects = join(this.repository.directory, 'objects');
    const format = { ...formatIn(this.#read('config')), isPartial: false };
    makeScratch(this.path, format, existsSync(raw(objects)) ? objects : undefined);
    await this.#copyRefs();
    // The sandbox's own list could cut off commits that it does not want named.
    const shallow = this.#read('shallow', 'old');
    if (shallow) writeBelow(this.path, 'shallow', shallow);
    if (this.side === 'next') this.#linkNewObjects();
  }

  async #copyRefs(): Promise<void> {
    const below = ['refs', 'reftable', 'worktrees'].flatMap((folder) =>
      this.repository.namesBelow(folder, this.side),
    );
    const names = ['HEAD', 'packed-refs', 'logs/refs/stash', ...below].filter((name) =>
      REF_FILE.test(`.git/${name}`),
    );
    if (names.length > MOST_REF_FILES) throw new Error('there are too many refs');
    await forEachYielding(names, (name) => {
      const content = this.#read(name);
      if (!content) return;
      writeBelow(this.path, name, content);
      this.#refFiles.add(name);
    });
  }

  #linkNewObjects(): void {
    const objects = newObjectsOf(this.repository);
    // Without them, git can still list the refs.
    if (objects.length > MOST_OBJECT_FILES) return;
    for (const [name, file] of objects) linkBelow(this.path, name, file);
  }

  #read(name: string, side = this.side): Buffer | undefined {
    const file = this.repository.fileOf(name, side);
    if (file === undefined) return undefined;
    try {
      const bytes = readWhole({ file }, MOST_BYTES - this.#bytesRead);
      if (!bytes) throw new Error('the refs are too large');
      this.#bytesRead += bytes.length;
      return bytes;
    } catch (error) {
      if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return undefined;
      throw error;
    }
  }
}

/** Lends `action` both sides. The next one has the host's objects together with the sandbox's. */
export function withBothSides<T>(
  repository: Repository,
  action: (sides: Record<Side, RepositorySide>) => Promise<T>,
): Promise<T> {
  return withScratchDirectory(async (directory) => {
    const make = async (side: Side): Promise<RepositorySide> => {
      const made = new RepositorySide(join(directory, side), repository, side);
      await made.fill();
      return made;
    };
    return action({ old: await make('old'), next: await make('next') });
  });
}
