// A repository as one unit: its directory, and all that a change set does in it.
import { join } from 'node:path';
import { type Dirent, readdirSync } from 'node:fs';
import { isAbsence } from '../base/errors.js';
import { raw } from '../base/text/bytes.js';
import { isDirectory } from '../base/fs/stat.js';
import { isBelow, tailOf, withSlashes } from '../base/paths.js';
import { type Change, type ChangeSet, sourceOf } from '../tree/model.js';
import { readIfThere } from '../tree/version.js';

/** As the host has it, or as it would be after a commit. */
export type Side = 'old' | 'next';

function listEntries(directory: string): Dirent[] {
  try {
    return readdirSync(raw(directory), { withFileTypes: true });
  } catch (error) {
    if (isAbsence(error)) return [];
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

  /** Undefined if there is no such file. Throws if it is too large, or cannot be read. */
  read(name: string, side: Side, limit?: number): Buffer | undefined {
    const file = this.fileOf(name, side);
    return file === undefined ? undefined : readIfThere(file, limit);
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
