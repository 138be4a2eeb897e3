// A repository as one unit: its directory, and all that a change set does in it.
import { join } from 'node:path';
import { type Dirent, readdirSync } from 'node:fs';
import { codeOf } from '../base/errors.js';
import { raw } from '../base/text/bytes.js';
import { isDirectory } from '../base/fs/stat.js';
import { addTo } from '../base/lists.js';
import { isBelow, tailOf, withSlashes } from '../base/paths.js';
import { forEachYielding } from '../base/progress.js';
import { type Change, type ChangeSet, sourceOf } from '../tree/model.js';

/** As the host has it, or as it would be after a commit. */
export type Side = 'old' | 'next';

/** What follows the name of a repository in the path of a file that holds refs. */
export const REF_FILE =
  /\.git(\/modules\/.+?)?\/(packed-refs|refs\/.+|logs\/refs\/stash|(?:worktrees\/[^/]+\/)?(?:HEAD|reftable\/[^/]+))$/;

function listEntries(directory: string): Dirent[] {
  try {
    return readdirSync(raw(directory), { withFileTypes: true });
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return [];
    throw error;
  }
}

export class Repository {
  /** By the name in the repository, with forward slashes. */
  readonly changes = new Map<string, Change>();

  constructor(
    /** The .git directory. */
    readonly directory: string,
    private readonly set: Pick<ChangeSet, 'directory' | 'isPast'>,
    changes: Iterable<Change>,
  ) {
    for (const change of changes) {
      if (isBelow(change.path, directory))
        this.changes.set(withSlashes(tailOf(change.path, directory)), change);
    }
  }

  /** Where the bytes of one of its files are, if it exists. Undefined if the changes remove it. */
  fileOf(name: string, side: Side): string | undefined {
    const change = this.changes.get(name);
    if (change?.oldFile !== undefined && side === 'old') return change.oldFile;
    if (change?.kind === 'added' && side === 'old' && this.set.isPast) return undefined;
    if (!change || side === 'old') return join(this.directory, name);
    return change.after && !isDirectory(change.after) ? sourceOf(this.set, change) : undefined;
  }

  /** The names of the files that may be below one of its folders. */
  namesBelow(folder: string, side: Side): string[] {
    if (side === 'old' && !this.set.isPast) return this.#onHostBelow(folder);
    const changed = [...this.changes.keys()].filter((name) => name.startsWith(`${folder}/`));
    return [...new Set([...this.#onHostBelow(folder), ...changed])];
  }

  #onHostBelow(folder: string): string[] {
    return listEntries(join(this.directory, folder)).flatMap((entry) => {
      const name = `${folder}/${entry.name}`;
      return entry.isDirectory() ? this.#onHostBelow(name) : [name];
    });
  }
}

/** The directories of the repositories in which the changes touch refs, each with those changes. */
export async function findRefChanges(changes: Iterable<Change>): Promise<Map<string, Change[]>> {
  const byRepository = new Map<string, Change[]>();
  await forEachYielding(changes, (change) => {
    const { path, origin } = change;
    const name = path.includes('.git') && REF_FILE.exec(withSlashes(path))?.[2];
    if (name && origin === undefined) addTo(byRepository, path.slice(0, -name.length - 1), change);
  });
  return byRepository;
}
