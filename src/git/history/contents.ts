// Finds the content of a file in git, under whatever name: in a commit, a stash or the index.
import { forEachYielding } from '../../base/progress.js';
import { tryToRead, type Version } from '../../tree/version.js';
import { blobId } from '../blob.js';
import { formatIn } from '../scratch.js';
import type { WorkTreeStatus } from '../status.js';
import { stagedIds } from './index.js';
import { storedAmong } from './packs.js';
import { MOST_COMMITS, withObjects } from './reader.js';
import { allTipsOf, readRefs } from './refs.js';

const MOST_BYTES_HASHED = 500e6;

/** For each version, what in the repository has it after the commit, as in "git's index". */
export async function findInGit(
  { repository, folder }: WorkTreeStatus,
  versions: readonly Version[],
): Promise<(string | undefined)[]> {
  const hash = formatIn(repository.read('config', 'old')).isSha256 ? 'sha256' : 'sha1';
  const ids: string[] = [];
  let total = 0;
  await forEachYielding(versions, (version) => {
    const bytes = (total += version.stat.size) <= MOST_BYTES_HASHED && tryToRead(version);
    ids.push(bytes ? blobId(bytes, hash) : '');
  });
  const stored = storedAmong(repository, ids.filter(Boolean));
  if (stored.size === 0) return [];

  const refs = readRefs(repository, 'next');
  const staged = new Set(stagedIds(repository, 'next', folder));
  const commits = await withObjects(repository, (reader) =>
    reader.holders(stored, allTipsOf(refs), MOST_COMMITS),
  );
  return ids.map((id) => {
    const commit = commits.get(id);
    if (commit === undefined) return stored.has(id) && staged.has(id) ? "git's index" : undefined;
    return refs.stashes.has(commit) ? "git's stash" : `git's commit ${commit.slice(0, 7)}`;
  });
}
