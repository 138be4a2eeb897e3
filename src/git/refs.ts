// A repository's refs, as git lists them: loose, packed or in a reftable.
import type { RepositorySide } from './sides.js';

export interface Refs {
  /**
   * By full name, with HEAD and worktrees/NAME/HEAD: an object's id, or "ref: " and another name.
   */
  values: Map<string, string>;
  /** The message of each entry of the stash, by its id. */
  stashes: Map<string, string>;
}

export const isId = (value: string): boolean => /^([0-9a-f]{40}|[0-9a-f]{64})$/.test(value);

const NAME_AND_VALUE = '%(refname) %(if)%(symref)%(then)ref: %(symref)%(else)%(objectname)%(end)';

/** By the first word of each line, the rest of it. */
const byFirstWord = (text: string): Map<string, string> =>
  new Map(
    [...text.matchAll(/^([^ \n]+) ([^\n]*)/gm)].map(([, word = '', rest = '']) => [word, rest]),
  );

async function readHead(scratch: RepositorySide): Promise<string> {
  try {
    return `ref: ${(await scratch.git(['symbolic-ref', '--quiet', 'HEAD'])).trimEnd()}`;
  } catch {
    // It is detached. If it is damaged, this fails too.
    return (await scratch.git(['rev-parse', '--verify', 'HEAD'])).trimEnd();
  }
}

/** Rejects if git is missing, or if a ref is damaged or in a form that this git does not know. */
export async function readRefs(scratch: RepositorySide): Promise<Refs> {
  if (!scratch.exists) return { values: new Map(), stashes: new Map() };
  const values = byFirstWord(await scratch.git(['for-each-ref', `--format=${NAME_AND_VALUE}`]));
  values.set('HEAD', await readHead(scratch));

  const { otherHeads } = scratch;
  if (otherHeads.length > 0) {
    // A line for each. That of a branch with no commit yet says "missing".
    const answers = await scratch.git(['cat-file', '--batch-check=%(objectname)'], otherHeads);
    for (const [index, id] of answers.split('\n').entries())
      if (isId(id)) values.set(otherHeads[index] ?? '', id);
  }

  const listStash = [
    'log',
    '--walk-reflogs',
    '--no-show-signature',
    '--no-color',
    '--format=%H %gs',
    'refs/stash',
    '--',
  ];
  const stashes = byFirstWord(values.has('refs/stash') ? await scratch.git(listStash) : '');
  return { values, stashes };
}
