// What the plan has to know about the host's directories that a commit works in.
import { ancestorsOf, parentOf } from '../../base/paths.js';
import { statAll } from '../../base/fs/batch.js';
import { isDirectory, type Stat } from '../../base/fs/stat.js';
import { type Mount, mountOf, type MountTable } from '../../base/platform/mounts.js';
import { type Change, createsDirectory, originOf } from '../../tree/model.js';
import { toFinalPaths, toHostPaths } from '../../tree/renames.js';
import { type Changes, indexOf } from '../../tree/stream.js';

export class CommitSite {
  readonly hostPath: (path: string) => string;
  readonly finalPath: (path: string) => string;
  /** By host path: each directory that holds a change, and all above it. */
  directories = new Map<string, Stat>();
  /** For a directory that the commit creates, the host directory in which its tree begins. */
  readonly #anchors = new Map<string, string>();
  readonly #volumes = new Map<string, string>();

  private constructor(
    changes: Changes,
    readonly mounts: MountTable,
  ) {
    this.hostPath = toHostPaths(changes);
    this.finalPath = toFinalPaths(changes);
    for (const change of indexOf(changes))
      if (createsDirectory(change)) this.#anchors.set(change.path, this.destination(change));
  }

  static async survey(
    changes: Changes,
    mounts: MountTable,
    alsoDirectories: readonly string[],
  ): Promise<CommitSite> {
    const site = new CommitSite(changes, mounts);
    const paths = new Set(alsoDirectories);
    for (const change of indexOf(changes)) {
      if (change.before) paths.add(parentOf(originOf(change)));
      if (change.after) paths.add(site.destination(change));
    }
    for (const path of paths) paths.add(parentOf(path));
    site.directories = await statAll(paths);
    return site;
  }

  /**
   * The host directory that a change's new version goes into, directly or within new directories.
   */
  destination(change: Change): string {
    const parent = parentOf(change.path);
    return this.#anchors.get(parent) ?? this.hostPath(parent);
  }

  isCreated(path: string): boolean {
    return this.#anchors.has(path);
  }

  mountOf(path: string): Mount | undefined {
    return mountOf(path, this.mounts);
  }

  /**
   * An id that two directories share if a rename between them works. It takes both mount and
   * device: bind mounts share a device, and subvolumes share a mount.
   */
  volumeOf(directory: string): string {
    let volume = this.#volumes.get(directory);
    if (volume === undefined) {
      const existing =
        [directory, ...ancestorsOf(directory)].find((path) =>
          isDirectory(this.directories.get(path)),
        ) ?? directory;
      volume = `${this.mountOf(existing)?.id}:${this.directories.get(existing)?.dev}`;
      this.#volumes.set(directory, volume);
    }
    return volume;
  }

  /** On overlayfs (a container's root), an existing directory cannot be renamed. */
  canRenameDirectoriesIn(directory: string): boolean {
    return this.mountOf(directory)?.type !== 'overlay';
  }
}
