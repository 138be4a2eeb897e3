// Decides how a script carries out each change: by writing into the host's file, by a move or a
// link, or by making the new version from nothing.
import type { Stat } from '../../base/fs/stat.js';
import { gid, uid } from '../../base/platform/user.js';
import type { ChangeSource } from '../../explain/diff/pairs.js';
import {
  bringsVersion,
  type Change,
  type Modified,
  type NewVersion,
  sourceOf,
} from '../../tree/model.js';
import type { Version } from '../../tree/version.js';
import type { CurrentAttributes } from './attributes.js';
import type { HostDirectories } from './directories.js';
import { findSources, type VersionSource } from './sources.js';

/** POSIX has no command that makes these. */
export const cannotBeMade = ({ type }: Stat): boolean => type === 'socket' || type === 'device';

export class ScriptPlan {
  /** The files that must stay the same inode, and so are written into. */
  readonly inPlace = new Set<Modified>();
  /** The changes that a move or a link carries out. */
  readonly sources: Map<Change, VersionSource>;

  /** `word` gives the shell word for a path. */
  constructor(
    private readonly set: ChangeSource,
    readonly changes: readonly Change[],
    readonly directories: HostDirectories,
    readonly word: (path: string) => string,
  ) {
    for (const change of changes) {
      if (change.kind !== 'modified' || change.after.type !== 'file') continue;
      if (change.inPlace || directories.forbidsReplacing(change)) this.inPlace.add(change);
    }
    this.sources = findSources(changes, this.inPlace);
  }

  /** Whether the script has to hold the new version itself. */
  writesOut(change: NewVersion): boolean {
    return !this.sources.has(change);
  }

  /** The new versions that the script holds. */
  versionsToWrite(): Version[] {
    return this.changes
      .filter(bringsVersion)
      .filter((change) => this.writesOut(change))
      .map((change) => this.versionOf(change));
  }

  versionOf(change: NewVersion): Version {
    return { path: change.path, file: sourceOf(this.set, change), stat: change.after };
  }

  /** What an entry has just after the script has made it with that mode. */
  attributesOfNew(path: string, mode: number): CurrentAttributes {
    return { mode, uid, gid: this.directories.inheritsGroup(path) ? undefined : gid };
  }
}
