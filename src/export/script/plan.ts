// Decides how a script carries out each change: by writing into the host's file, by a move or a
// link, or by making the new version from nothing.
import type { Stat } from '../../base/fs/stat.js';
import { gid, uid } from '../../base/platform/user.js';
import type { ChangeSource } from '../../explain/diff/pairs.js';
import { bringsVersion, type Change, type Modified, type NewVersion } from '../../tree/model.js';
import { View } from '../../base/stream.js';
import { type Changes, indexOf, withIndexed } from '../../tree/stream.js';
import { newVersionOf, type Version } from '../../tree/version.js';
import type { CurrentAttributes } from './attributes.js';
import type { HostDirectories } from './directories.js';
import { findSources, type VersionSource } from './sources.js';

/** POSIX has no command that makes these. */
export const cannotBeMade = ({ type }: Stat): boolean => type === 'socket' || type === 'device';

export class ScriptPlan {
  readonly changes: View<Change>;
  /** Those of the changes that concern directories, links or moves. */
  readonly index: readonly Change[];
  /** The files that must stay the same inode, and so are written into. */
  readonly inPlace: Set<Modified>;
  /** The changes that a move or a link carries out. */
  readonly sources: Map<Change, VersionSource>;

  /** `word` gives the shell word for a path. */
  constructor(
    private readonly set: ChangeSource,
    changes: Changes,
    readonly directories: HostDirectories,
    readonly word: (path: string) => string,
  ) {
    const mustStay = (change: Change): change is Modified =>
      change.kind === 'modified' &&
      change.after.type === 'file' &&
      (change.inPlace === true || directories.forbidsReplacing(change));
    // Only a change in the index is the same object each time.
    const all = withIndexed(changes, mustStay);
    this.changes = View.of(all);
    this.index = indexOf(all);
    this.inPlace = new Set(this.index.filter(mustStay));
    this.sources = findSources(all, this.inPlace);
  }

  /** Whether the script has to hold the new version itself. */
  writesOut(change: NewVersion): boolean {
    return !this.sources.has(change);
  }

  /** The new versions that the script holds. */
  versionsToWrite(): View<Version> {
    return this.changes
      .filter(bringsVersion)
      .filter((change) => this.writesOut(change))
      .map((change) => this.versionOf(change));
  }

  versionOf(change: NewVersion): Version {
    return newVersionOf(this.set, change);
  }

  /** What an entry has just after the script has made it with that mode. */
  attributesOfNew(path: string, mode: number): CurrentAttributes {
    return { mode, uid, gid: this.directories.inheritsGroup(path) ? undefined : gid };
  }
}
