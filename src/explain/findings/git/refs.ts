// A repository's refs before and after, read from its files: HEAD, refs/, packed-refs and the
// stash.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf } from '../../../base/errors.js';
import { tailOf, withSlashes } from '../../../base/paths.js';
import { isDirectory } from '../../../base/fs/stat.js';
import { raw } from '../../../base/text/bytes.js';
import type { Change } from '../../../tree/model.js';
import type { Versions } from '../versions.js';

export interface Refs {
  /**
   * By full name, with HEAD and worktrees/NAME/HEAD: an object's id, or "ref: " and another name.
   */
  values: Map<string, string>;
  /** The message of each entry of the stash, by its id. */
  stashes: Map<string, string>;
}

const MOST_LOOSE_REFS = 10_000;
const STASH_LOG = 'logs/refs/stash';
const ID = /^([0-9a-f]{40}|[0-9a-f]{64})$/;

export const isId = (value: string): boolean => ID.test(value);

function entriesOf(directory: string): { name: string; isDirectory(): boolean }[] {
  try {
    return readdirSync(raw(directory), { withFileTypes: true });
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return [];
    throw error;
  }
}

function looseRefs(repository: string, prefix: string): string[] {
  return entriesOf(join(repository, prefix)).flatMap((entry) => {
    const name = `${prefix}/${entry.name}`;
    return entry.isDirectory() ? looseRefs(repository, name) : [name];
  });
}

/** From the content of each file, by its name in the repository. Throws if one is damaged. */
function parseRefs(files: ReadonlyMap<string, string>): Refs {
  const linesOf = (name: string): string[] => (files.get(name) ?? '').split('\n').filter(Boolean);
  const values = new Map<string, string>();
  for (const line of linesOf('packed-refs')) {
    // The header, and what an annotated tag points to.
    if (line.startsWith('#') || line.startsWith('^')) continue;
    const [id = '', name = ''] = line.split(' ');
    values.set(name, id);
  }
  for (const [name, text] of files) {
    if (name === 'packed-refs' || name === STASH_LOG || name.endsWith('.lock') || text === '')
      continue;
    values.set(name, text.trim());
  }
  for (const value of values.values())
    if (!isId(value) && !value.startsWith('ref: refs/')) throw new Error('a ref is damaged');
  if (values.get('HEAD') === 'ref: refs/heads/.invalid')
    throw new Error('the refs are in a reftable');

  const stashes = new Map<string, string>();
  for (const line of linesOf(STASH_LOG)) {
    const id = line.split(' ')[1] ?? '';
    if (isId(id)) stashes.set(id, line.split('\t')[1] ?? '');
  }
  return { values, stashes };
}

/** `changes` are those of the repository's refs. */
export function readRefs(
  repository: string,
  changes: readonly Change[],
  versions: Versions,
): { old: Refs; next: Refs } {
  const worktrees = entriesOf(join(repository, 'worktrees')).map(
    ({ name }) => `worktrees/${name}/HEAD`,
  );
  const names = ['HEAD', 'packed-refs', STASH_LOG, ...worktrees, ...looseRefs(repository, 'refs')];
  if (names.length + changes.length > MOST_LOOSE_REFS) throw new Error('there are too many refs');
  const old = new Map(names.map((name) => [name, versions.onHost(join(repository, name))]));
  const next = new Map(old);
  for (const change of changes) {
    const name = withSlashes(tailOf(change.path, repository));
    if (!change.after || isDirectory(change.after)) next.delete(name);
    else next.set(name, versions.after(change));
  }
  return { old: parseRefs(old), next: parseRefs(next) };
}
