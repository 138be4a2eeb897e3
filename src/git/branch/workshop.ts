// A repository of our own in which a branch is put together. It has the host's objects and the
// sandbox's, no refs, and no configuration but the host's settings for how files are stored. So no
// program is named anywhere that git could run, whatever the sandbox's attributes ask for.
import { appendFileSync, copyFileSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { isWindows } from '../../base/platform/index.js';
import { encode, raw } from '../../base/text/bytes.js';
import { bringsVersion } from '../../tree/model.js';
import { tryToRead } from '../../tree/version.js';
import type { Repository } from '../repository.js';
import { Git, itemsOf, listOf } from './git.js';
import type { HostRepository } from './host.js';
import type { Tree } from './model.js';

const OBJECT_FILE = /^objects\/([0-9a-f]{2}\/[0-9a-f]{38,62}|pack\/[\w-]+\.(pack|idx))$/;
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
    sandbox: Repository,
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
    mkdirSync(join(path, '.git', 'refs'), { recursive: true });
    this.write('.git/HEAD', 'ref: refs/heads/none\n');
    const format = `[extensions]\nobjectformat = ${host.objectFormat}\n`;
    this.write('.git/config', `[core]\nrepositoryformatversion = 1\n${format}`);
    this.write('.git/objects/info/alternates', `${join(host.common, 'objects')}\n`);
    for (const name of ['shallow', 'info/exclude', 'info/attributes']) {
      const content = tryToRead({ file: join(host.common, name) });
      if (content) this.write(`.git/${name}`, content);
    }

    // Windows lets few users make a symlink.
    const link = isWindows ? copyFileSync : symlinkSync;
    for (const [name, change] of sandbox.changes) {
      const isObject = OBJECT_FILE.test(name) && bringsVersion(change);
      const file = isObject && change.after.type === 'file' && sandbox.fileOf(name, 'next');
      if (file) link(raw(file), raw(this.place(`.git/${name}`)));
    }
  }

  /** The path for a file, whose directory is then there. It never has a symlink on its way. */
  place(name: string): string {
    const path = join(this.path, name);
    mkdirSync(raw(dirname(path)), { recursive: true });
    return path;
  }

  write(name: string, content: string | Buffer): void {
    writeFileSync(raw(this.place(name)), typeof content === 'string' ? encode(content) : content);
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
