// The host's repository. It gets a pack of objects and one ref, and nothing else.
import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import { WhatifError } from '../../base/errors.js';
import { listNames } from '../../base/fs/names.js';
import { canonical } from '../../base/paths.js';
import { decode } from '../../base/text/bytes.js';
import { quotePath, visible } from '../../base/text/quote.js';
import { tryToRead } from '../../tree/version.js';
import { FATAL, Git, itemsOf, listOf } from './git.js';

/** Where a work tree notes the branch that it will go back to. */
const BRANCH_IN_USE = ['rebase-merge/head-name', 'rebase-apply/head-name', 'BISECT_START'];
const NOBODY = ['whatif', 'whatif@localhost'];
const ANOTHER_NAME = 'Give another name for the branch.';

/** A branch as it is before it moves. */
export interface Standing {
  id: string | undefined;
  /** The latest commit that somebody else has put on it. */
  floor: string | undefined;
}

/** The reflog tells whose a branch is, since a running sandbox's state is not ours to write. */
const markOf = (sandbox: string): string => `whatif: from the sandbox ${sandbox}, on top of `;

export class HostRepository {
  private constructor(
    readonly git: Git,
    readonly workTree: string,
    /** With the work tree's HEAD and index. */
    readonly own: string,
    /** With the objects and branches. */
    readonly common: string,
    readonly objectFormat: string,
    /** By the name in lower case. */
    readonly config: ReadonlyMap<string, string>,
  ) {}

  static async open(workTree: string, signal: AbortSignal | undefined): Promise<HostRepository> {
    const git = new Git(['-C', workTree, '--no-replace-objects'], { signal });
    const where = ['rev-parse', '--git-dir', '--git-common-dir', '--show-object-format'];
    const [own = '', common = '', format = ''] = itemsOf(await git.run(where), '\n');
    const settings = itemsOf(await git.run(['config', '--list', '-z']), '\0').map((setting) => {
      const [name = '', ...value] = setting.split('\n');
      return [name.toLowerCase(), value.length > 0 ? value.join('\n') : 'true'] as const;
    });
    const at = (path: string): string => canonical(path, workTree);
    return new HostRepository(git, workTree, at(own), at(common), format, new Map(settings));
  }

  async checkName(name: string): Promise<void> {
    const isWord = !/^(-|HEAD$|@$)|\0/.test(name);
    if (isWord && (await this.git.ask(['check-ref-format', `refs/heads/${name}`])) === '') return;
    throw new WhatifError('USAGE', `git does not take "${visible(name)}" as a branch's name`, {
      hint: 'Give one like agent/fix-login. "git help check-ref-format" has the rules.',
    });
  }

  /** What each ref is at, by its full name. */
  async refs(): Promise<Map<string, string>> {
    const lines = await this.git.run(['for-each-ref', '--format=%(refname) %(objectname)']);
    return new Map(itemsOf(lines, '\n').map((line) => line.split(' ') as [string, string]));
  }

  /** What a ref was at then, as far as its reflog tells. */
  async valueAt(ref: string, time: number): Promise<string | undefined> {
    const verify = ['rev-parse', '--quiet', '--verify'];
    const then = `${ref}@{${Math.floor(time / 1000)}}`;
    // Git has several ways to say that there is no reflog.
    const logged = await this.git.run([...verify, then]).catch(() => undefined);
    return logged ?? this.git.ask([...verify, ref]);
  }

  async #isCheckedOut(name: string): Promise<boolean> {
    const ref = `refs/heads/${name}`;
    const workTrees = await this.git.run(['worktree', 'list', '--porcelain']);
    if (workTrees.split('\n').includes(`branch ${ref}`)) return true;
    const linked = join(this.common, 'worktrees');
    return [this.common, ...listNames(linked).map((each) => join(linked, each))]
      .flatMap((directory) => BRANCH_IN_USE.map((file) => join(directory, file)))
      .map((file) => tryToRead({ file }))
      .some((bytes) => bytes && [ref, name].includes(decode(bytes).trimEnd()));
  }

  refusal(name: string, why: string, code: 'REFUSED' | 'CONFLICT' = 'REFUSED'): WhatifError {
    const branch = `the branch ${visible(name)} of ${quotePath(this.workTree)}`;
    return new WhatifError(code, `${branch} ${why}`, { hint: ANOTHER_NAME });
  }

  async checkNotInUse(name: string): Promise<void> {
    if (await this.#isCheckedOut(name)) throw this.refusal(name, 'is checked out');
  }

  /** Throws if the branch is not one that may be made or moved. */
  async standingOf(name: string, refs: Map<string, string>, sandbox: string): Promise<Standing> {
    const ref = `refs/heads/${name}`;
    await this.checkNotInUse(name);
    if ((await this.git.ask(['symbolic-ref', '--quiet', ref])) !== undefined)
      throw this.refusal(name, 'is another name of a branch');
    const clash = [...refs.keys()].find(
      (other) => other.startsWith(`${ref}/`) || ref.startsWith(`${other}/`),
    );
    if (clash) throw this.refusal(name, `cannot be made beside ${visible(clash)}`);

    const id = refs.get(ref);
    if (id === undefined) return { id, floor: undefined };
    const log = ['log', '--walk-reflogs', '-1', '--no-show-signature', '--format=%H %gs'];
    const entry = await this.git.run([...log, '--no-color', ref, '--']);
    const ours = `${id} ${markOf(sandbox)}`;
    if (!entry.startsWith(ours)) return { id, floor: id };
    const floor = entry.slice(ours.length);
    return { id, floor: floor === 'nothing' ? undefined : floor };
  }

  /** Whether anything but the branch has this commit of it, as after a merge or a push. */
  async isTakenUp(name: string, id: string): Promise<boolean> {
    const others = ['--not', `--exclude=refs/heads/${name}`, '--glob=refs/*'];
    return (await this.git.run(['rev-list', '-1', id, ...others])) === '';
  }

  /** The variables that give a commit the user's name, or else whatif's. */
  async identity(): Promise<NodeJS.ProcessEnv> {
    const identity: NodeJS.ProcessEnv = {};
    for (const role of ['GIT_AUTHOR', 'GIT_COMMITTER']) {
      const [name, email] = [`${role}_NAME`, `${role}_EMAIL`];
      const env = { [name]: process.env[name], [email]: process.env[email] };
      const known = await this.git.ask(['var', `${role}_IDENT`], { env }, FATAL);
      [identity[name], identity[email]] = /^(.+) <(.*)>/.exec(known ?? '')?.slice(1) ?? NOBODY;
    }
    return identity;
  }

  /** Those of the objects that it does not have. */
  async lacking(ids: Iterable<string>): Promise<Set<string>> {
    const answers = await this.git.run(['cat-file', '--batch-check'], { input: listOf(ids, '\n') });
    return new Set(answers.match(/^\w+(?= missing$)/gm));
  }

  /** Git works out each object's id anew, and refuses one that `git fsck` would. */
  async takePack(file: string): Promise<void> {
    await this.git.run(['index-pack', '--stdin', '--strict'], { input: createReadStream(file) });
  }

  /** Moves the branch only from where it stood, and only to a commit that is all there. */
  async move(name: string, { id, floor }: Standing, tip: string, sandbox: string): Promise<void> {
    const reach = ['rev-list', '--objects', '--quiet', '--missing=allow-promisor'];
    await this.git.run([...reach, tip, '--not', '--all']);
    // The plan went by the sandbox's objects, which may not be what their names say.
    if (floor !== undefined && !(await this.git.isAncestor(floor, tip))) throw this.wouldLose(name);
    await this.checkNotInUse(name);
    const mark = markOf(sandbox) + (floor ?? 'nothing');
    await this.git.run(
      [
        'update-ref',
        '--no-deref',
        '--create-reflog',
        '-m',
        mark,
        `refs/heads/${name}`,
        tip,
        id ?? '',
      ],
      {
        // The sandbox's list of reftables names the host's, so git must not merge those away.
        env: { GIT_TEST_REFTABLE_AUTOCOMPACTION: 'false' },
        // To kill it would leave its lock.
        signal: undefined,
      },
    );
  }

  wouldLose(name: string): WhatifError {
    return this.refusal(name, 'has commits that the sandbox does not have', 'CONFLICT');
  }
}
