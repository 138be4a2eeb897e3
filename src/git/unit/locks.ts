// git's own lock files, which keep it away from a ref or an index while a commit changes that. They
// are listed in the store before they are made, so that the next command clears them after a kill.
import { rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { attempt, codeOf, type Problem } from '../../base/errors.js';
import { readJson, writeJson } from '../../base/fs/json.js';
import { parentOf } from '../../base/paths.js';
import { raw } from '../../base/text/bytes.js';
import { tryToRead } from '../../tree/version.js';
import { gitDirectoryFinder, wasUsedSince } from './places.js';

/** Where no lock can be made, git can make none either, or has nothing to lock yet. */
const NO_PLACE = ['ENOENT', 'ENOTDIR', 'EACCES', 'EPERM', 'EROFS'];

/** What tells our locks from git's. */
const markOf = (list: string): string => `held by whatif, which lists it in ${list}\n`;

/** Call as the store's only commit. */
export class GitLocks {
  readonly #paths: string[] = [];

  constructor(private readonly list: string) {}

  /** Locks these files. Objects to the locks that somebody else has. */
  take(files: readonly string[]): Problem[] {
    const paths = files.map((file) => `${file}.lock`);
    if (paths.length === 0) return [];
    for (const path of paths) this.#paths.push(path);
    writeJson(this.list, this.#paths, true);
    const held = paths.filter((path) => {
      try {
        writeFileSync(raw(path), markOf(this.list), { flag: 'wx' });
      } catch (error) {
        if (codeOf(error) === 'EEXIST') return true;
        if (!NO_PLACE.includes(codeOf(error) ?? '')) throw error;
      }
      return false;
    });
    const reason = 'git is at work in this repository, or has left its lock behind';
    return held.map((path) => ({ path, reason }));
  }
}

function areUnusedSince(locks: readonly string[], time: number): boolean {
  const repositories = new Set(locks.map(parentOf).map(gitDirectoryFinder()));
  return [...repositories].every((each) => !each || !wasUsedSince(each, time + 0.001, () => false));
}

/**
 * Removes those of the listed locks that are ours, and the list. That makes a repository look used,
 * so `witness`, a file whose mtime says since when it has not been, is brought up to date.
 */
export function releaseGitLocks(list: string, witness?: string): void {
  const listed = attempt(() => readJson(list));
  const paths = Array.isArray(listed) ? listed.map(String) : [];
  const isQuiet = witness !== undefined && areUnusedSince(paths, statSync(raw(witness)).mtimeMs);
  for (const path of paths) {
    if (tryToRead({ file: path })?.toString() === markOf(list)) rmSync(raw(path));
  }
  // The clock of a file is finer than a Date.
  const now = new Date(Date.now() + 1);
  if (isQuiet) utimesSync(raw(witness), now, now);
  rmSync(raw(list), { force: true });
}
