// Turns the files that a paused command sees from one snapshot into another. It touches only the
// paths at which the two differ, and goes by what it finds there. So if it fails halfway, the same
// call with the snapshots swapped puts all back.
import type { Files, Placed, Rewrite } from '../../backends/live-view.js';
import { ancestorsOf, comparePaths, parentOf } from '../../base/paths.js';
import { pairByPath } from '../../tree/algebra.js';
import { findNames, hostFileOf } from '../../tree/links.js';
import { type Change, sourceOf } from '../../tree/model.js';
import { modeOfCopy } from '../../tree/stand-in.js';
import type { Version } from '../../tree/version.js';
import { type Placement, writeTree } from '../../tree/write.js';
import { relocatedOf, type Snapshot } from '../checkpoints/snapshot.js';
import { perform, performEach, statAll, statEach } from '../../base/fs/batch.js';
import { type Operation, optional, setAttributes } from '../../base/fs/operations.js';
import {
  inodeOf,
  isClosed,
  isDirectory,
  isHardLinked,
  looksAlike,
  openMode,
  sameMtime,
  sameXattrs,
  type Stat,
} from '../../base/fs/stat.js';
import { gid, isMine, isRootUser } from '../../base/platform/user.js';

/** What is to be at a path. */
interface Wanted extends Placement {
  /** Undefined for the host's version. */
  change?: Change | undefined;
}

const SETUID_AND_SETGID = 0o6000;

function haveSameResult(a: Change | undefined, b: Change | undefined): boolean {
  if (!a || !b) return false;
  if (!a.after || !b.after) return a.after === b.after;
  if (!looksAlike(a.after, b.after)) return false;
  if (!isDirectory(a.after)) return a.source === b.source && a.linkTo === b.linkTo;
  return sameMtime(a.after, b.after);
}

/** Parents first. */
export function differingPaths(a: Snapshot, b: Snapshot): string[] {
  const paths: string[] = [];
  for (const [one, other] of pairByPath(a.changes.values(), b.changes.values()))
    if (!haveSameResult(one, other)) paths.push((one ?? other).path);
  return paths;
}

const asPlaced = ({ path, stat, change }: Wanted): Placed => ({
  path,
  meant: stat,
  isHostVersion: !change,
  hostFile: change ? hostFileOf(change) : isHardLinked(stat) ? path : undefined,
});

const isClosedToUs = (stat: Stat): boolean =>
  !isRootUser && isDirectory(stat) && isClosed(stat) && isMine(stat);

/** A copy leaves out the attributes that it is refused, and a change may have the host's content. */
function mayComeOutInexact({ stat, change }: Wanted): boolean {
  if (!isMine(stat)) return change !== undefined;
  if (change && (change.source === undefined || change.borrowed)) return true;
  return stat.gid !== gid || stat.xattrs !== undefined || (stat.mode & SETUID_AND_SETGID) !== 0;
}

class SnapshotRewriter {
  /** What the command sees at the paths and above them, with the modes that it gave them. */
  readonly #found = new Map<string, Stat>();
  readonly #wanted = new Map<string, Wanted>();
  readonly #paths: ReadonlySet<string>;

  constructor(
    private readonly files: Files,
    paths: readonly string[],
    private readonly to: Snapshot,
  ) {
    this.#paths = new Set(paths);
  }

  #at = (path: string): string => this.files.locate(path) ?? '';

  /** What the command sees where it has changed nothing. */
  async #hostVersions(paths: readonly string[]): Promise<Map<string, Version>> {
    const { frozen } = this.files;
    const versions = new Map<string, Version>();
    for (const [path, stat] of await statAll(paths.filter((each) => !frozen?.covers(each))))
      versions.set(path, { path, stat, file: path });
    for (const path of paths) {
      const version = frozen?.versionAt(path);
      if (version) versions.set(path, version);
    }
    return versions;
  }

  async run(): Promise<Rewrite> {
    try {
      await this.#inspectAndOpen();
      await this.#findWanted();
      await this.#remove();
      await this.#write([
        ...this.#directories(this.#wantedDirectories()),
        ...(await this.#files()),
      ]);
    } catch (error) {
      await this.#write(this.#directories([]));
      throw error;
    }
    const wanted = [...this.#wanted.values()];
    return {
      paths: this.#paths,
      placed: wanted.filter(({ stat }) => !isDirectory(stat)).map(asPlaced),
      newDirectories: wanted
        .filter(({ stat, exists }) => isDirectory(stat) && !exists)
        .map(asPlaced),
      relocated: relocatedOf(this.to).filter((path) => this.#wanted.get(path)?.change),
    };
  }

  /** A level at a time, since a closed directory hides what is in it. */
  async #inspectAndOpen(): Promise<void> {
    const all = new Set(this.#paths);
    for (const path of all) all.add(parentOf(path));
    const levels: string[][] = [];
    for (const path of all) {
      if (this.files.locate(path) === undefined) continue;
      const depth = [...ancestorsOf(path)].length;
      levels[depth] ??= [];
      levels[depth].push(path);
    }
    for (const level of levels.filter(Boolean)) {
      const opening: Operation[] = [];
      await statEach(level, this.#at, (path, stat) => {
        if (stat) this.#found.set(path, stat);
        if (stat && isClosedToUs(stat)) opening.push(['chmod', this.#at(path), openMode(stat)]);
      });
      await perform(opening);
    }
  }

  async #findWanted(): Promise<void> {
    const { changes } = this.to;
    const host = await this.#hostVersions([...this.#paths].filter((path) => !changes.has(path)));
    const isInDirectory = (path: string): boolean => {
      const parent = parentOf(path);
      if (this.#paths.has(parent)) return isDirectory(this.#wanted.get(parent)?.stat);
      return !changes.has(parent) || isDirectory(changes.get(parent)?.after);
    };
    for (const path of this.#paths) {
      const change = changes.get(path);
      const stat = change ? change.after : host.get(path)?.stat;
      if (!stat || (!change && parentOf(path) !== path && !isInDirectory(path))) continue;
      const content = change ? sourceOf(this.to, change) : host.get(path)?.file;
      const file = isDirectory(stat) ? undefined : content;
      // A file with names that are not all known, or another user's, keeps its inode.
      const isInPlace = stat.type === 'file' && (change?.inPlace === true || !isMine(stat));
      const exists = this.#found.get(path)?.type === stat.type && (isDirectory(stat) || isInPlace);
      this.#wanted.set(path, { path, stat, file, to: this.#at(path), exists, change });
    }
  }

  /** Also writes into the files that keep their inode. */
  async #remove(): Promise<void> {
    await performEach([...this.#paths].reverse(), (path): Operation[] => {
      const found = this.#found.get(path);
      const { exists, file } = this.#wanted.get(path) ?? {};
      if (exists) return file === undefined ? [] : [['overwrite', file, this.#at(path)]];
      // Not `remove` for a directory: a shared one in it would be the user's own.
      return found ? [[isDirectory(found) ? 'rmdir' : 'remove', this.#at(path)]] : [];
    });
  }

  /** By `#identityOf`, a path at which the command sees that file already. */
  async #findOtherNames(
    files: readonly Wanted[],
    targets: ReadonlyMap<string, Stat>,
  ): Promise<Map<string, string>> {
    const names = new Map<string, string>();
    const isHostsOwn = (path: string): boolean =>
      !this.#paths.has(path) && !this.to.changes.has(path) && this.files.locate(path) !== undefined;
    const linked = files.filter(({ change, stat }) => !change && isHardLinked(stat));
    const hostNames = await findNames(
      linked.map(({ stat }) => stat),
      linked.map(({ path }) => path),
      [],
    );
    for (const [inode, found] of hostNames) {
      const name = [...found.keys()].find(isHostsOwn);
      if (name !== undefined) names.set(inode, name);
    }
    const sources = new Set(files.map(({ change }) => change?.source));
    for (const { path, source } of this.to.changes.values()) {
      if (source !== undefined && sources.has(source) && !this.#paths.has(path))
        names.set(source, path);
    }
    for (const [path, stat] of targets) {
      if (!this.#paths.has(path)) names.set(isHardLinked(stat) ? inodeOf(stat) : path, path);
    }
    return names;
  }

  /** The same for all names of one file. */
  #identityOf({ change, stat, path }: Wanted, targets: ReadonlyMap<string, Stat>): string {
    if (!change) return isHardLinked(stat) ? inodeOf(stat) : path;
    const { linkTo, source = path } = change;
    const target = linkTo === undefined ? undefined : targets.get(linkTo);
    // Had the host edited that file since, a link would take the edit in.
    if (linkTo === undefined || !target || !looksAlike(target, stat)) return source;
    return isHardLinked(target) ? inodeOf(target) : linkTo;
  }

  async #files(): Promise<Wanted[]> {
    const files = [...this.#wanted.values()].filter(({ stat }) => !isDirectory(stat));
    const linkTargets = files.flatMap(({ change }) => change?.linkTo ?? []);
    const found = await this.#hostVersions(
      linkTargets.filter((path) => !this.to.changes.has(path)),
    );
    const targets = new Map([...found].map(([path, { stat }]) => [path, stat]));
    const names = await this.#findOtherNames(files, targets);
    for (const wanted of files) {
      const { path, stat, change, exists } = wanted;
      const identity = this.#identityOf(wanted, targets);
      const name = exists ? undefined : names.get(identity);
      if (name === undefined) names.set(identity, path);
      else wanted.linkTo = this.#at(name);
      wanted.isInexact = exists || mayComeOutInexact(wanted);
      if (!change && stat.type !== 'symlink') wanted.mode = modeOfCopy(path, stat);
    }
    return files;
  }

  #existing(path: string, stat: Stat): Wanted {
    return { path, stat, file: undefined, to: this.#at(path), exists: true };
  }

  /** Those whose attributes or entries are changed, as they are to be. */
  *#wantedDirectories(): Generator<Wanted> {
    for (const path of this.#paths) {
      const own = this.#wanted.get(path);
      const parent = parentOf(path);
      const stat = this.#paths.has(parent) ? undefined : this.to.changes.get(parent)?.after;
      if (stat && isDirectory(stat) && isDirectory(this.#found.get(parent)))
        yield this.#existing(parent, stat);
      if (own && isDirectory(own.stat)) yield own;
    }
  }

  /** With the others that were opened, to close them again. Parents first. */
  #directories(wanted: Iterable<Wanted>): Wanted[] {
    const byPath = new Map<string, Wanted>();
    for (const [path, stat] of this.#found) {
      if (isClosedToUs(stat)) byPath.set(path, { ...this.#existing(path, stat), keepsMtime: true });
    }
    for (const directory of wanted) byPath.set(directory.path, directory);
    return [...byPath.values()].sort((a, b) => comparePaths(a.path, b.path));
  }

  /** What the sandbox cannot name is refused at the command's place, and is set in the layer. */
  #setAttributes({ path, to, exists }: Wanted, found: Stat, wanted: Stat): Operation[] {
    const isKept = exists && !isDirectory(wanted);
    const actions = setAttributes(to, found, wanted);
    if (!isMine(wanted)) return isKept ? [] : actions.map(optional);
    const { locateInLayer } = this.files;
    // Only a group that the user is not in can fail. The view then notes a stand-in.
    if (locateInLayer && (found.gid !== wanted.gid || !sameXattrs(found, wanted)))
      return [...actions, ...setAttributes(locateInLayer(path), found, wanted)].map(optional);
    return isKept || isDirectory(wanted) ? actions : actions.map(optional);
  }

  async #write(placements: readonly Wanted[]): Promise<void> {
    await writeTree(placements, {
      // Two names of one filesystem may lie in two mounts of the sandbox.
      instead: (wanted) =>
        wanted.linkTo === undefined ? undefined : [{ ...wanted, linkTo: undefined }],
      setAttributes: (...given) => this.#setAttributes(...given),
    });
  }
}

/** `paths` are those of `differingPaths`, or some of them. `files` must locate each. */
export const rewrite = (files: Files, paths: readonly string[], to: Snapshot): Promise<Rewrite> =>
  new SnapshotRewriter(files, paths, to).run();
