// Turns the files that a paused command sees from one snapshot into another. It touches only the
// paths at which the two differ, and goes by what it finds there. So if it fails halfway, the same
// call with the snapshots swapped puts all back.
import type { Files, Placed, Rewrite } from '../../backends/live-view.js';
import { ancestorsOf, comparePaths, parentOf } from '../../base/paths.js';
import { findNames } from '../../tree/links.js';
import { modeOfCopy } from '../../tree/stand-in.js';
import { relocatedOf, type Snapshot } from '../checkpoints/snapshot.js';
import { looksAlike } from '../checkpoints/versions.js';
import { perform, performEach, statAll, statEach } from '../../base/fs/batch.js';
import { type Operation, optional, setAttributes, setMtime } from '../../base/fs/operations.js';
import {
  inodeOf,
  isClosed,
  isDirectory,
  isHardLinked,
  openMode,
  sameXattrs,
  type Stat,
} from '../../base/fs/stat.js';
import { gid, isMine, isRootUser } from '../../base/platform/user.js';
import { findWanted, type Wanted } from './wanted.js';

const asPlaced = ({ path, stat, change }: Wanted): Placed => ({
  path,
  meant: stat,
  isHostVersion: !change,
});

class SnapshotRewriter {
  /** What the command sees at the paths and above them, with the modes that it gave them. */
  readonly #found = new Map<string, Stat>();
  #wanted = new Map<string, Wanted>();
  readonly #paths: ReadonlySet<string>;

  constructor(
    private readonly files: Files,
    paths: readonly string[],
    private readonly to: Snapshot,
  ) {
    this.#paths = new Set(paths);
  }

  #at = (path: string): string => this.files.locate(path) ?? '';

  async run(): Promise<Rewrite> {
    this.#wanted = await findWanted([...this.#paths], this.to);
    try {
      await this.#inspectAndOpen();
      await this.#remove();
      await this.#makeDirectories();
      await this.#placeFiles();
    } catch (error) {
      await this.#finishDirectories(new Map());
      throw error;
    }
    await this.#finishDirectories(this.#wantedDirectories());
    const wanted = [...this.#wanted.values()];
    return {
      paths: this.#paths,
      placed: wanted.filter(({ stat }) => !isDirectory(stat)).map(asPlaced),
      newDirectories: wanted.filter(this.#isNewDirectory).map(asPlaced),
      relocated: relocatedOf(this.to).filter((path) => this.#wanted.get(path)?.change),
    };
  }

  #isNewDirectory = ({ path, stat }: Wanted): boolean =>
    isDirectory(stat) && !isDirectory(this.#found.get(path));

  #isClosedToUs = (stat: Stat): boolean =>
    !isRootUser && isDirectory(stat) && isClosed(stat) && isMine(stat);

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
        if (stat && this.#isClosedToUs(stat))
          opening.push(['chmod', this.#at(path), openMode(stat)]);
      });
      await perform(opening);
    }
  }

  /** A file with names that are not all known, or another user's, keeps its inode. */
  #isRewrittenInPlace({ path, stat, change }: Wanted): boolean {
    const isFileNow = this.#found.get(path)?.type === 'file' && stat.type === 'file';
    return isFileNow && (change?.inPlace === true || !isMine(stat));
  }

  async #remove(): Promise<void> {
    await performEach([...this.#paths].reverse(), (path): Operation[] => {
      const found = this.#found.get(path);
      const wanted = this.#wanted.get(path);
      if (!found || (wanted && this.#isRewrittenInPlace(wanted))) return [];
      if (!isDirectory(found)) return [['remove', this.#at(path)]];
      // Not `remove`: a shared directory in it would be the user's own.
      return isDirectory(wanted?.stat) ? [] : [['rmdir', this.#at(path)]];
    });
  }

  async #makeDirectories(): Promise<void> {
    const missing = [...this.#wanted.values()].filter(this.#isNewDirectory);
    await performEach(missing, ({ path }): Operation[] => [['mkdir', this.#at(path)]]);
  }

  /** By `#identityOf`, a path at which the command sees that file already. */
  async #findOtherNames(files: readonly Wanted[]): Promise<Map<string, string>> {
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

  /** What the sandbox cannot name is refused at the command's place, and is set in the layer. */
  #setAttributes(path: string, from: Stat, to: Stat): Operation[] {
    const actions = setAttributes(this.#at(path), from, to);
    if (!isMine(to)) return actions.map(optional);
    const { locateInLayer } = this.files;
    if (!locateInLayer || (from.gid === to.gid && sameXattrs(from, to))) return actions;
    // Only a group that the user is not in can fail. The view then notes a stand-in.
    return [...actions, ...setAttributes(locateInLayer(path), from, to)].map(optional);
  }

  /** A copy leaves out the attributes that it is refused. */
  async #completeAttributes(files: readonly Wanted[]): Promise<void> {
    if (!this.files.locateInLayer) return;
    const operations: Operation[] = [];
    await statEach(
      files.filter(({ stat }) => isMine(stat) && (stat.gid !== gid || stat.xattrs)),
      ({ path }) => this.#at(path),
      ({ path, stat }, copy) => {
        if (copy) operations.push(...this.#setAttributes(path, copy, stat));
      },
    );
    await perform(operations);
  }

  #copy(wanted: Wanted): Operation[] {
    const { path, stat, file, change } = wanted;
    const place = this.#at(path);
    const found = this.#found.get(path);
    if (found && this.#isRewrittenInPlace(wanted)) {
      const attributes = isMine(stat) ? this.#setAttributes(path, found, stat) : [];
      return [['overwrite', file, place], ...attributes, optional(setMtime(place, stat))];
    }
    const operations: Operation[] = [['copy', file, place]];
    if (stat.type !== 'symlink')
      operations.push(['chmod', place, change ? stat.mode : modeOfCopy(path, stat)]);
    return operations;
  }

  async #placeFiles(): Promise<void> {
    const files = [...this.#wanted.values()].filter(({ stat }) => !isDirectory(stat));
    const linkTargets = files.flatMap(({ change }) => change?.linkTo ?? []);
    const targets = await statAll(linkTargets.filter((path) => !this.to.changes.has(path)));
    const names = await this.#findOtherNames(files);
    for (const [path, stat] of targets) {
      if (!this.#paths.has(path)) names.set(isHardLinked(stat) ? inodeOf(stat) : path, path);
    }

    const links: Wanted[] = [];
    await performEach(files, (wanted) => {
      const identity = this.#identityOf(wanted, targets);
      const name = names.get(identity);
      if (name === undefined || this.#isRewrittenInPlace(wanted)) {
        names.set(identity, wanted.path);
        return this.#copy(wanted);
      }
      links.push(wanted);
      return [optional(['link', this.#at(name), this.#at(wanted.path)])];
    });
    // Two names of one filesystem may lie in two mounts of the sandbox.
    const made = await statAll(links.map(({ path }) => this.#at(path)));
    const missing = links.filter(({ path }) => !made.has(this.#at(path)));
    await performEach(missing, (wanted) => this.#copy(wanted));
    await this.#completeAttributes(files);
  }

  /** Those whose attributes or entries were changed, as they are to be. */
  #wantedDirectories(): Map<string, Stat> {
    const directories = new Map<string, Stat>();
    for (const path of this.#paths) {
      const own = this.#wanted.get(path)?.stat;
      const parent = this.to.changes.get(parentOf(path))?.after;
      if (parent && isDirectory(parent)) directories.set(parentOf(path), parent);
      if (own && isDirectory(own)) directories.set(path, own);
    }
    return directories;
  }

  /** Also closes the others that were opened. The deepest first, while their parents are open. */
  async #finishDirectories(wanted: ReadonlyMap<string, Stat>): Promise<void> {
    const opened = [...this.#found].filter(([, stat]) => this.#isClosedToUs(stat));
    const stats = new Map([...opened, ...wanted]);
    const operations: Operation[] = [];
    await statEach([...stats.keys()].sort(comparePaths).reverse(), this.#at, (path, now) => {
      const stat = stats.get(path);
      if (!stat || !now || !isDirectory(now)) return;
      const retime = setMtime(this.#at(path), stat);
      if (wanted.has(path)) operations.push(isMine(stat) ? retime : optional(retime));
      operations.push(...this.#setAttributes(path, now, stat));
    });
    await perform(operations);
  }
}

/** `paths` are those of `differingPaths`, or some of them. `files` must locate each. */
export const rewrite = (files: Files, paths: readonly string[], to: Snapshot): Promise<Rewrite> =>
  new SnapshotRewriter(files, paths, to).run();
