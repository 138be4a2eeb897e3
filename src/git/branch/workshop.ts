// A repository of our own in which a branch is put together. It has the host's objects and the
// sandbox's, no refs, and no configuration but the host's settings for how files are stored. So no
// program is named anywhere that git could run, whatever the sandbox's attributes ask for.
import { appendFileSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { raw } from '../../base/text/bytes.js';
import { tryToRead } from '../../tree/version.js';
import type { Repository } from '../repository.js';
import { linkBelow, makeScratch, newObjectsOf, placeBelow, writeBelow } from '../scratch.js';
import { Git, itemsOf, listOf } from './git.js';
import type { HostRepository } from './host.js';
import type { Tree } from './model.js';

const SETTINGS = [
  ...['autocrlf', 'eol', 'filemode', 'symlinks', 'ignorecase', 'precomposeunicode'],
  ...['excludesfile', 'attributesfile'],
].map((name) => `core.${name}`);
const NO_CONFIGURATION = {
  GIT_CONFIG_GLOBAL: '/dev/null',
  GIT_CONFIG_NOSYSTEM: '1',
  GIT_CONFIG_COUNT: undefined,
  GIT_CONFIG_PARAMETERS: undefined,
};

export class Workshop {
  readonly git: Git;

  constructor(
    /** The top of its work tree. */
    private readonly path: string,
    host: HostRepository,
    signal: AbortSignal | undefined,
  ) {
    const settings = SETTINGS.filter((name) => host.config.has(name)).flatMap((name) => [
      '-c',
      `${name}=${host.config.get(name)}`,
    ]);
    this.git = new Git(['-C', path, '--git-dir=.git', '--work-tree=.', ...settings], {
      signal,
      env: NO_CONFIGURATION,
    });
    const directory = join(path, '.git');
    const format = { isSha256: host.objectFormat === 'sha256' };
    makeScratch(directory, format, join(host.common, 'objects'));
    for (const name of ['shallow', 'info/exclude', 'info/attributes']) {
      const content = tryToRead({ file: join(host.common, name) });
      if (content) this.write(`.git/${name}`, content);
    }
  }

  /** Adds the sandbox's own, and those that it was frozen with, which the host may have pruned. */
  addObjects(sandbox: Repository, frozen: Repository | undefined): void {
    const isGone = ([name]: [string, string]): boolean =>
      !existsSync(raw(join(sandbox.directory, name)));
    const pruned = frozen ? newObjectsOf(frozen).filter(isGone) : [];
    for (const [name, file] of new Map([...newObjectsOf(sandbox), ...pruned]))
      linkBelow(join(this.path, '.git'), name, file);
  }

  /** The path for a file, whose directory is then there. It never has a symlink on its way. */
  place(name: string): string {
    return placeBelow(this.path, name);
  }

  write(name: string, content: string | Buffer): void {
    writeBelow(this.path, name, content);
  }

  /** A git before 2.32 reads the user's configuration whatever it is told, and so knows filters. */
  turnOffFilters(): void {
    appendFileSync(this.place('.git/info/attributes'), '\n* -filter\n');
  }

  /** Empty for no commit. */
  async treeOf(commit: string | undefined): Promise<Tree> {
    const text = commit === undefined ? '' : await this.git.run(['ls-tree', '-r', '-z', commit]);
    const tree: Tree = new Map();
    for (const [, mode = '', id = '', name = ''] of text.matchAll(/(\d+) \w+ (\w+)\t([^\0]*)\0/g))
      tree.set(name, { mode, id });
    return tree;
  }

  /** The commits that `tips` reach and `known` do not. */
  async commitsOf(tips: readonly string[], known: ReadonlySet<string>): Promise<string[]> {
    const input = range(tips, known);
    return itemsOf(await this.git.run(['rev-list', '--stdin'], { input }), '\n');
  }

  /** Gives a file with all objects of those commits that `known` do not have. */
  async pack(tip: string, known: ReadonlySet<string>): Promise<string> {
    const start = this.place('.git/outgoing');
    const input = range([tip], known);
    const name = await this.git.run(['pack-objects', '--revs', '--quiet', start], { input });
    return `${start}-${name}.pack`;
  }
}

const range = (tips: readonly string[], known: ReadonlySet<string>): Buffer =>
  listOf([...tips, ...[...known].map((id) => `^${id}`)], '\n');
