// Lists commits with the host's git, in a scratch repository that has nothing but objects.
// So no configuration, hook, alternate, graft or replacement from the sandbox can take effect.
import { copyFileSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { isBelow, tailOf, withSlashes } from '../../../base/paths.js';
import { isWindows } from '../../../base/platform/index.js';
import { encode, raw } from '../../../base/text/bytes.js';
import { runGit } from '../../../git/run.js';
import { bringsVersion, sourceOf } from '../../../tree/model.js';
import type { Versions } from '../versions.js';

export interface GitCommit {
  id: string;
  /** The author's time and the subject, which a rebase keeps. */
  time: string;
  subject: string;
}

/** The commits that `tips` reach and `others` do not, newest first. */
export type ListCommits = (
  tips: readonly string[],
  others: readonly string[],
) => Promise<GitCommit[]>;

export const MOST_COMMITS = 1000;
const MOST_OBJECT_FILES = 20_000;
const TIMEOUT_MS = 5000;
const OBJECT_FILE = /^([0-9a-f]{2}\/[0-9a-f]{38,62}|pack\/[\w-]+\.(pack|idx))$/;

function linkNewObjects(scratch: string, objects: string, versions: Versions): void {
  const files = versions.changes.filter(
    (change) =>
      bringsVersion(change) && change.after.type === 'file' && isBelow(change.path, objects),
  );
  if (files.length > MOST_OBJECT_FILES) throw new Error('there are too many new objects');
  // Windows lets few users make a symlink.
  const link = isWindows ? copyFileSync : symlinkSync;
  for (const change of files) {
    const name = withSlashes(tailOf(change.path, objects));
    if (!OBJECT_FILE.test(name)) continue;
    const path = join(scratch, 'objects', name);
    mkdirSync(dirname(path), { recursive: true });
    link(raw(sourceOf(versions.set, change)), path);
  }
}

function makeRepository(
  scratch: string,
  repository: string,
  versions: Versions,
  isSha256: boolean,
): void {
  const objects = join(repository, 'objects');
  mkdirSync(join(scratch, 'refs'));
  mkdirSync(join(scratch, 'objects/info'), { recursive: true });
  writeFileSync(join(scratch, 'HEAD'), 'ref: refs/heads/none\n');
  writeFileSync(join(scratch, 'objects/info/alternates'), encode(`${objects}\n`));
  const format = isSha256 ? 'sha256' : 'sha1';
  writeFileSync(
    join(scratch, 'config'),
    `[core]\nrepositoryformatversion = 1\ncommitGraph = false\n[extensions]\nobjectformat = ${format}\n`,
  );
  const shallow = versions.onHost(join(repository, 'shallow'));
  if (shallow !== '') writeFileSync(join(scratch, 'shallow'), shallow);
  linkNewObjects(scratch, objects, versions);
}

/** Lends `action` the host's objects of a repository together with the sandbox's. */
export async function withCommits<T>(
  repository: string,
  versions: Versions,
  isSha256: boolean,
  action: (list: ListCommits) => Promise<T>,
): Promise<T> {
  const { default: tmp } = await import('tmp');
  const scratch = tmp.dirSync({ prefix: 'whatif', unsafeCleanup: true });
  const list: ListCommits = async (tips, others) => {
    if (tips.length === 0) return [];
    const text = await runGit(
      [
        `--git-dir=${scratch.name}`,
        'rev-list',
        '--stdin',
        `--max-count=${MOST_COMMITS}`,
        '--format=%H %at %<(200,trunc)%s',
      ],
      { input: [...tips, ...others.map((id) => `^${id}`), ''].join('\n'), timeout: TIMEOUT_MS },
    );
    return [...text.matchAll(/^([0-9a-f]{40,64}) (\d*) ([^\n]*)/gm)].map(
      ([, id = '', time = '', subject = '']) => ({ id, time, subject: subject.trimEnd() }),
    );
  };
  try {
    makeRepository(scratch.name, repository, versions, isSha256);
    return await action(list);
  } finally {
    scratch.removeCallback();
  }
}
