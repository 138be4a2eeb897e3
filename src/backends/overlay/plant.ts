// Fills the layers before they are mounted: with earlier changes, whiteouts for what is hidden, and copies of what
// overlayfs could not copy up by itself.
import { isAbsolute } from 'node:path';
import { codeOf, WhatifError } from '../../base/errors.js';
import { comparePaths, nearestKey, parentOf, rebase } from '../../base/paths.js';
import type { ProgressMonitor } from '../../base/progress.js';
import { copier } from '../../changes/copies.js';
import { type Change, type ChangeSet, originOf, sourceOf } from '../../changes/model.js';
import { toHostPaths } from '../../changes/renames.js';
import { openSources } from '../../changes/sources.js';
import { modeOfCopy } from '../../changes/stand-in.js';
import { perform, performEach, removeTree, statAll, statEach } from '../../fs/batch.js';
import {
  type Operation,
  optional,
  SAME_ID,
  setAllAttributes,
  setAttributes,
  setMtime,
} from '../../fs/operations.js';
import { isClosed, isDirectory, openMode, type Stat } from '../../fs/stat.js';
import { gid, isRootUser, mayEnter, uid } from '../../platform/user.js';
import { encode } from '../../text/bytes.js';
import { quotePath } from '../../text/quote.js';
import type { Layers } from './layers.js';
import { planReplay, type Replay } from './replay.js';

/** An entry that was put into a layer to stand for `meant`, and came out as `planted`. */
export interface Planted {
  path: string;
  planted: Stat;
  meant: Stat;
  /** It is the host's version, and no change unless the command makes it one. */
  passive: boolean;
}

export interface Planting {
  layers: Layers;
  /** Where the layer with this root is kept, as we can reach it. */
  workplaceOf: (root: string) => string;
  marks: string;
  earlier: ChangeSet;
  /** Earlier sources are on the layers' filesystem. */
  canLink: boolean;
  directories: readonly string[];
  copies: readonly string[];
  hidden: readonly string[];
  monitor: ProgressMonitor;
}

const hex = (text: string): string => encode(text).toString('hex');

class Planter {
  /** Host entries that the layers get as they are. */
  #borrowed = new Map<string, Stat>();
  readonly #copy = copier();
  readonly #hostPath: (path: string) => string;

  constructor(
    private readonly job: Planting,
    private readonly replay: Replay,
  ) {
    this.#hostPath = toHostPaths(job.earlier.changes);
  }

  #place(path: string): string {
    const place = this.job.layers.placeOf(path);
    if (place !== undefined)
      return `${this.job.workplaceOf(this.job.layers.rootOf(path) as string)}/${place}`;
    throw new WhatifError(
      'NO_SANDBOX',
      `an earlier run changed ${quotePath(path)}, which cannot be changed now`,
      { hint: 'Its filesystem is gone or read-only. Commit or discard that change first.' },
    );
  }

  /** Whether the host's entry at this path is still what the command would see. */
  #shows(): (path: string) => boolean {
    const { present, whiteouts, linked } = this.replay;
    const covering = new Set([
      ...whiteouts,
      ...[...present.values()].filter(({ kind }) => kind !== 'metadata').map(({ path }) => path),
    ]);
    return (path) =>
      this.job.layers.placeOf(path) !== undefined &&
      !present.has(path) &&
      !linked.has(path) &&
      nearestKey(path, covering) === undefined;
  }

  async run(): Promise<Planted[]> {
    const { job, replay } = this;
    const shows = this.#shows();
    const hidden = [
      ...(
        await statAll(job.hidden.filter((path) => shows(path) && mayEnter(parentOf(path))))
      ).keys(),
    ];
    const whiteouts = [...replay.whiteouts, ...hidden];
    const wanted = new Set([
      ...job.layers.roots().filter((path) => !replay.present.has(path)),
      ...[...job.directories, ...job.copies].filter(shows),
    ]);
    for (const list of [wanted, whiteouts, replay.present.keys(), replay.linked.keys()]) {
      for (const path of list)
        if (!job.layers.isRoot(path) && !replay.present.has(parentOf(path)))
          wanted.add(parentOf(path));
    }
    for (const path of wanted)
      if (!job.layers.isRoot(path) && !replay.present.has(parentOf(path)))
        wanted.add(parentOf(path));
    await statEach(
      [...wanted],
      this.#hostPath,
      (path, stat) => stat && this.#borrowed.set(path, stat),
    );

    const copies = new Set(job.copies);
    for (const [path, stat] of this.#borrowed)
      if (!isDirectory(stat) && !copies.has(path)) this.#borrowed.delete(path);
    const paths = [
      ...[...wanted].filter((path) => this.#borrowed.has(path) || !copies.has(path)),
      ...replay.present.keys(),
    ].sort(comparePaths);
    await this.#createAll(paths, copies);
    await performEach([...replay.linked], ([path, change]) => [
      ['link', this.#place(change.path), this.#place(path)],
    ]);
    await perform(whiteouts.map((path) => ['whiteout', this.#place(path)]));
    const steady = new Set(job.earlier.times.map(({ path }) => path));
    const altered = new Set(
      job.earlier.changes.map(({ path }) => parentOf(path)).filter((path) => !steady.has(path)),
    );
    await performEach(paths.reverse(), (path) => this.#finish(path, altered));
    return this.#record(paths);
  }

  /** In a busy directory such as /tmp, an entry may be gone by the time that it is copied. */
  async #createAll(paths: readonly string[], files: ReadonlySet<string>): Promise<void> {
    try {
      await performEach(paths, (path) => this.#create(path), {
        ...this.job.monitor,
        activity: 'Preparing',
      });
    } catch (error) {
      const index = paths.findIndex(
        (path) =>
          this.#borrowed.has(path) &&
          this.#hostPath(path) === (error as NodeJS.ErrnoException).path,
      );
      const gone = paths[index];
      if (gone === undefined || codeOf(error) !== 'ENOENT') throw error;
      this.#borrowed.delete(gone);
      await removeTree(this.#place(gone));
      await this.#createAll(paths.slice(files.has(gone) ? index + 1 : index), files);
    }
  }

  #create(path: string): Operation[] {
    const to = this.#place(path);
    const [change, host] = [this.replay.present.get(path), this.#borrowed.get(path)];
    if (change)
      return isDirectory(change.after)
        ? this.#createDirectory(change, to)
        : this.#createFile(change, to);
    // The host has lost this directory, just now or since an earlier run made changes in it.
    if (!host)
      return [
        ['mkdir', to],
        ['chmod', to, 0o755],
      ];
    return [this.#copy(this.#hostPath(path), to, host, this.job.layers.rootOf(path))];
  }

  #createDirectory(change: Change, to: string): Operation[] {
    const { layers, marks } = this.job;
    const after = change.after as Stat;
    const made: Operation[] = [
      ['mkdir', to],
      ...['access', 'default'].map((acl) =>
        optional(['removexattr', to, `system.posix_acl_${acl}`]),
      ),
    ];
    made.push(
      optional(['chown', to, SAME_ID, after.gid]),
      ...setAllAttributes(to, { ...after, mode: openMode(after) }).map(optional),
    );
    if (this.replay.opaque.has(change.path))
      made.push(['setxattr', to, `${marks}opaque`, hex('y')]);
    if (change.kind === 'renamed')
      made.push([
        'setxattr',
        to,
        `${marks}redirect`,
        hex(rebase(originOf(change), layers.rootOf(change.path) as string, '/')),
      ]);
    return made;
  }

  #createFile(change: Change, to: string): Operation[] {
    const after = change.after as Stat;
    const from = sourceOf(this.job.earlier, change);
    const isOurs = change.source !== undefined && !isAbsolute(change.source);
    if (isOurs && this.job.canLink)
      return [
        ['link', from, to],
        ...(change.marks ? [['unmark', to, change.marks] as Operation] : []),
      ];
    const copy = this.#copy(from, to, after, this.job.layers.rootOf(change.path));
    return isOurs
      ? [copy]
      : [
          copy,
          ...setAttributes(to, { ...after, uid, gid, xattrs: {} }, after).map(optional),
          setMtime(to, after),
        ];
  }

  /** Call for the deepest first: filling a directory sets its mtime, and needs it open. */
  #finish(path: string, altered: ReadonlySet<string>): Operation[] {
    const change = this.replay.present.get(path);
    const stat = change?.after ?? this.#borrowed.get(path);
    if (!stat) return [];
    const mode = modeOfCopy(this.#hostPath(path), stat);
    const timed = isDirectory(stat) && (change !== undefined || !altered.has(path));
    const moded = mode !== stat.mode || isClosed(stat);
    return [
      ...(timed ? [setMtime(this.#place(path), stat)] : []),
      ...(moded ? [['chmod', this.#place(path), mode] as Operation] : []),
    ];
  }

  async #record(paths: readonly string[]): Promise<Planted[]> {
    const records: Planted[] = [];
    const foreign = isRootUser
      ? []
      : [...this.replay.present.values()]
          .filter(({ after }) => after?.uid !== uid)
          .map(({ path }) => path);
    await statEach(
      [...paths.filter((path) => !this.replay.present.has(path)), ...foreign],
      (path) => this.#place(path),
      (path, planted) => {
        const change = this.replay.present.get(path);
        if (planted)
          records.push({
            path,
            planted,
            meant: change?.after ?? this.#borrowed.get(path) ?? planted,
            passive: !change,
          });
      },
    );
    return records;
  }
}

export async function plant(job: Planting): Promise<Planted[]> {
  await openSources(job.earlier);
  return new Planter(job, await planReplay(job.earlier)).run();
}
