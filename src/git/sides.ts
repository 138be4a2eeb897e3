// Lets the host's git read one side of a repository, through a scratch repository that has nothing
// but refs and objects. So no configuration, hook, alternate or graft from the sandbox takes effect.
import { copyFileSync, existsSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { codeOf } from '../base/errors.js';
import { isWindows } from '../base/platform/index.js';
import { forEachYielding } from '../base/progress.js';
import { encode, raw } from '../base/text/bytes.js';
import { bringsVersion } from '../tree/model.js';
import { readWhole } from '../tree/version.js';
import { REF_FILE, type Repository, type Side } from './repository.js';
import { runGit } from './run.js';
import { withScratchDirectory } from '../base/fs/scratch.js';

const MOST_REF_FILES = 10_000;
const MOST_OBJECT_FILES = 20_000;
/** Of all the files that are read for one side. */
const MOST_BYTES = 32e6;
const TIMEOUT_MS = 5000;
const OBJECT_FILE = /^objects\/([0-9a-f]{2}\/[0-9a-f]{38,62}|pack\/[\w-]+\.(pack|idx))$/;

export class ScratchRepository {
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
    mkdirSync(join(this.path, 'refs'), { recursive: true });
    await this.#copyRefs();
    this.#write('config', this.#configuration());
    const objects = join(this.repository.directory, 'objects');
    this.#write('objects/info/alternates', existsSync(raw(objects)) ? `${objects}\n` : '');
    // The sandbox's own list could cut off commits that it does not want named.
    const shallow = this.#read('shallow', 'old');
    if (shallow) this.#write('shallow', shallow);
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
      this.#write(name, content);
      this.#refFiles.add(name);
    });
  }

  /** Only the two formats are taken over from the repository's own. */
  #configuration(): string {
    const own = this.#read('config')?.toString() ?? '';
    const lines = ['[core]', 'repositoryformatversion = 1', 'commitGraph = false', '[extensions]'];
    if (/^\s*objectformat\s*=\s*sha256/im.test(own)) lines.push('objectformat = sha256');
    if (/^\s*refstorage\s*=\s*reftable/im.test(own)) lines.push('refstorage = reftable');
    return `${lines.join('\n')}\n`;
  }

  #linkNewObjects(): void {
    const objects = [...this.repository.changes].filter(
      ([name, change]) =>
        OBJECT_FILE.test(name) && bringsVersion(change) && change.after.type === 'file',
    );
    // Without them, git can still list the refs.
    if (objects.length > MOST_OBJECT_FILES) return;
    // Windows lets few users make a symlink.
    const link = isWindows ? copyFileSync : symlinkSync;
    for (const [name] of objects) {
      const file = this.repository.fileOf(name, 'next');
      if (file !== undefined) link(raw(file), this.#place(name));
    }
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

  #write(name: string, content: string | Buffer): void {
    writeFileSync(this.#place(name), typeof content === 'string' ? encode(content) : content);
  }

  #place(name: string): string | Buffer {
    const path = join(this.path, name);
    mkdirSync(raw(dirname(path)), { recursive: true });
    return raw(path);
  }
}

/** Lends `action` both sides. The next one has the host's objects together with the sandbox's. */
export function withBothSides<T>(
  repository: Repository,
  action: (sides: Record<Side, ScratchRepository>) => Promise<T>,
): Promise<T> {
  return withScratchDirectory(async (directory) => {
    const make = async (side: Side): Promise<ScratchRepository> => {
      const made = new ScratchRepository(join(directory, side), repository, side);
      await made.fill();
      return made;
    };
    return action({ old: await make('old'), next: await make('next') });
  });
}
