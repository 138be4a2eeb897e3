// Finds the new versions that a script need not write out, since it can move or link a file.
import { ancestorsOf, childOf, nearestKey, parentOf } from '../../base/paths.js';
import {
  bringsVersion,
  type Change,
  hasAfter,
  hasBefore,
  type NewVersion,
  originOf,
  removesDirectory,
  type WithAfter,
} from '../../tree/model.js';
import { filtered } from '../../base/stream.js';
import { type Changes, indexOf } from '../../tree/stream.js';
import { inodeOf, isDirectory, isHardLinked, type Stat } from '../../base/fs/stat.js';

interface HostEntry {
  /** Its path before the script runs. */
  host: string;
  /** Where it waits for its turn, if that path does not last so long. */
  staging: string | undefined;
}

export type VersionSource =
  | ({ by: 'move'; stat: Stat } & HostEntry)
  | ({ by: 'host link' } & HostEntry)
  /** A hard link to a file that the script has already made. */
  | { by: 'link'; path: string };

class SourceFinder {
  /** By host path, the versions that leave their path. */
  readonly #leaving = new Map<string, Stat>();
  /** Those of them that a move has taken. */
  readonly #moved = new Set<string>();
  /** The host paths of the directories that are removed or renamed. */
  readonly #vacated = new Set<string>();
  /** The final paths that get another inode. */
  readonly #arriving = new Set<string>();
  /** By the inode of a new version, the host file that it is to be another name of. */
  readonly #hostNames = new Map<string, string>();
  /** By inode, the first name that the script gives a hard-linked version. */
  readonly #firstNames = new Map<string, string>();
  #stagedCount = 0;

  constructor(
    changes: Changes,
    private readonly inPlace: ReadonlySet<Change>,
  ) {
    const hosts = new Set(
      indexOf(changes).flatMap((each) => [originOf(each), each.movedFrom, each.linkTo]),
    );
    for (const change of filtered(
      changes,
      (each) => hosts.has(originOf(each)) || hosts.has(each.path),
    )) {
      const origin = originOf(change);
      const isRenamed = change.kind === 'renamed';
      if (hasBefore(change) && change.kind !== 'metadata' && !inPlace.has(change))
        this.#leaving.set(origin, change.before);
      if (isRenamed || removesDirectory(change)) this.#vacated.add(origin);
      if (isRenamed || bringsVersion(change)) this.#arriving.add(change.path);
      if (hasAfter(change) && (inPlace.has(change) || change.linkTo !== undefined))
        this.#hostNames.set(inodeOf(change.after), change.linkTo ?? origin);
    }
  }

  /** Call once for each change, in order. */
  sourceOf(change: WithAfter): VersionSource | undefined {
    if (change.kind === 'renamed') return this.#move(originOf(change), change.before);
    if (!bringsVersion(change) || isDirectory(change.after) || this.inPlace.has(change))
      return undefined;
    return this.#linkToEarlierName(change) ?? this.#fromHost(change);
  }

  #linkToEarlierName({ path, after }: NewVersion): VersionSource | undefined {
    if (!isHardLinked(after)) return undefined;
    const first = this.#firstNames.get(inodeOf(after));
    if (first !== undefined) return { by: 'link', path: first };
    this.#firstNames.set(inodeOf(after), path);
    return undefined;
  }

  #fromHost(change: NewVersion): VersionSource | undefined {
    const { movedFrom } = change;
    const linkTo = change.linkTo ?? this.#hostNames.get(inodeOf(change.after));
    if (movedFrom !== undefined && !this.#moved.has(movedFrom)) {
      const stat = this.#leaving.get(movedFrom);
      // A moved file keeps its other names, which is right only if the new one is to have them.
      const hasRightNames = linkTo === undefined ? stat?.links === 1 : linkTo === movedFrom;
      if (stat && hasRightNames) return this.#move(movedFrom, stat);
    }
    if (linkTo === undefined) return undefined;
    const staging = this.#stagingFor(linkTo, this.#leaving.has(linkTo));
    return { by: 'host link', host: linkTo, staging };
  }

  #move(host: string, stat: Stat): VersionSource {
    this.#moved.add(host);
    return { by: 'move', host, stat, staging: this.#stagingFor(host, this.#arriving.has(host)) };
  }

  /** A place to wait, if the entry loses its own name or a directory above it. */
  #stagingFor(host: string, losesName: boolean): string | undefined {
    if (!losesName && nearestKey(parentOf(host), this.#vacated) === undefined) return undefined;
    // Beside the highest directory that goes: that is on the same filesystem, and writable.
    const highest = [...ancestorsOf(host)].findLast((path) => this.#vacated.has(path)) ?? host;
    this.#stagedCount++;
    return childOf(parentOf(highest), `.whatif-moving-${this.#stagedCount}`);
  }
}

/**
 * A new version that is not in the result must be written out. `inPlace` are the changes that are
 * written into the host's inode.
 */
export function findSources(
  changes: Changes,
  inPlace: ReadonlySet<Change>,
): Map<Change, VersionSource> {
  const finder = new SourceFinder(changes, inPlace);
  const sources = new Map<Change, VersionSource>();
  for (const change of indexOf(changes).filter(hasAfter)) {
    const source = finder.sourceOf(change);
    if (source) sources.set(change, source);
  }
  return sources;
}
