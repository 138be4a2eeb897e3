// git's own lock files, which keep it away from a ref or an index while a commit changes that. They
// are listed in the store before they are made, so that the next command clears them after a kill.
import { rmSync, writeFileSync } from 'node:fs';
import { attempt, codeOf } from '../../base/errors.js';
import { readJson, writeJson } from '../../base/fs/json.js';
import { raw } from '../../base/text/bytes.js';
import { tryToRead } from '../../tree/version.js';

/** Where no lock can be made, git can make none either, or has nothing to lock yet. */
const NO_PLACE = ['ENOENT', 'ENOTDIR', 'EACCES', 'EPERM', 'EROFS'];

/** What tells our locks from git's. */
const markOf = (list: string): string => `held by whatif, which lists it in ${list}\n`;

/** Call as the store's only commit. */
export class GitLocks {
  readonly #paths: string[] = [];

  constructor(private readonly list: string) {}

  /** Locks these files. Gives the locks that somebody else has. */
  take(files: readonly string[]): string[] {
    const paths = files.map((file) => `${file}.lock`);
    if (paths.length === 0) return [];
    for (const path of paths) this.#paths.push(path);
    writeJson(this.list, this.#paths, true);
    return paths.filter((path) => {
      try {
        writeFileSync(raw(path), markOf(this.list), { flag: 'wx' });
      } catch (error) {
        if (codeOf(error) === 'EEXIST') return true;
        if (!NO_PLACE.includes(codeOf(error) ?? '')) throw error;
      }
      return false;
    });
  }
}

/** Removes those of the listed locks that are ours, and the list. */
export function releaseGitLocks(list: string): void {
  const paths = attempt(() => readJson(list));
  for (const path of Array.isArray(paths) ? paths.map(String) : []) {
    if (tryToRead({ file: path })?.toString() === markOf(list)) rmSync(raw(path));
  }
  rmSync(raw(list), { force: true });
}
