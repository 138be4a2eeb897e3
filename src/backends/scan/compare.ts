// Turns layers into changes, by comparing each node with what the host has at its path.
// It goes level by level, so that the host is asked in large batches.
import { chunks } from '../../base/lists.js';
import { childOf, isWithinAny } from '../../base/paths.js';
import { forEachYielding } from '../../base/progress.js';
import { SLICE, statEach, walk, withSameContent } from '../../base/fs/batch.js';
import { KERNEL_TICK_MS } from '../../base/fs/clock.js';
import {
  ctimeMs,
  inodeOf,
  isDirectory,
  isHardLinked,
  mtimeMs,
  sameAttributes,
  sameMtime,
  sameShape,
  type Stat,
  timeOf,
} from '../../base/fs/stat.js';
import { SPOOL_LIMITS } from '../../base/fs/spool.js';
import { chunksOf } from '../../base/stream.js';
import {
  type Added,
  type Base,
  type Change,
  type DirectoryTime,
  hasBefore,
  losesVersion,
  type WithAfter,
} from '../../tree/model.js';
import { ChangeCollector, indexOf } from '../../tree/stream.js';
import { kindOfDifference, needsReading } from '../../tree/algebra.js';
import { oldVersionFinder } from '../../tree/originals.js';
import { databaseOf, holdsPages, mayBeDatabase } from '../../tree/sqlite.js';
import { isMadeOnBothSides, mayBeWrittenOnBothSides } from './both-sides.js';
import { findReflagged, inheritFlags, keepHostFlags } from './flags.js';
import { addDeletions, findHiddenBy, type GoneTree, type OpaqueDirectory } from './deletions.js';
import { LinkGroups } from './hard-links.js';
import { type Compared, type Layer, type LayerNode, resolveRenames } from './layer.js';
import type { Comparison, PlacedNode } from './comparison.js';

export type { Compared, Comparison, Layer, LayerNode };

/** One that is no whiteout. */
type Present = PlacedNode & { node: { stat: Stat } };

const isPresent = (placed: PlacedNode): placed is Present => placed.node.stat !== undefined;

// Twice the lag of the clock that files are stamped by.
const CLOCK_SLACK_MS = 2 * KERNEL_TICK_MS;
const FUTURE_SLACK_MS = 1000;

class Comparer {
  readonly #changes: ChangeCollector;
  readonly #times: DirectoryTime[] = [];
  readonly #unchanged: Change[] = [];
  readonly #links = new LinkGroups();
  /** The hard-linked inodes of the layers that have a name at a path of the host. */
  readonly #linkedToHost = new Set<Stat['ino']>();
  readonly #host: Required<Comparison>['host'];
  readonly #now = Date.now();
  /** Host directories that a rename has taken elsewhere. */
  #vacated = new Set<string>();
  /** What is still to be judged: by the host's entry, as renamed, as new, or by reading it. */
  readonly #nextLevel: PlacedNode[] = [];
  readonly #renamed: Present[] = [];
  readonly #new: Present[] = [];
  readonly #toRead: { placed: Present; host: Stat }[] = [];
  readonly #opaque = new Map<LayerNode, OpaqueDirectory>();
  /** The directories with further entries in the overflow, each with the host's. */
  readonly #unfinished = new Map<LayerNode, [PlacedNode, Stat | undefined]>();
  readonly #gone: GoneTree[] = [];
  /**
   * Copy-ups of an entry that the host does not have, in a directory that changed during the run.
   */
  readonly #orphans: Added[] = [];
  /** The main files of the databases whose logs have new pages. */
  readonly #logged = new Set<string>();

  constructor(private readonly context: Comparison) {
    this.#host = context.host ?? { statEach, walk };
    const { directory, overflow } = context;
    this.#changes = new ChangeCollector(
      overflow && directory,
      overflow?.isEmpty ? SPOOL_LIMITS.held : 0,
    );
  }

  async run(layers: readonly Layer[]): Promise<Compared> {
    this.#vacated = new Set(layers.flatMap(({ root, path }) => resolveRenames(root, path)));
    for (const { root, path, origin = path, source } of layers) {
      const parent = root.stat;
      this.#nextLevel.push({ node: root, path, origin, source, isOpaque: false, parent });
    }
    await this.#judgeAll();
    for (const slice of chunksOf(this.context.overflow?.take() ?? [], SLICE)) {
      for (const [parent, node] of slice) {
        const directory = this.#unfinished.get(parent);
        if (directory) this.#place(node, ...directory);
        this.#opaque.get(parent)?.names.add(node.name);
      }
      await this.#judgeAll();
    }
    await this.#listDeletions();
    for (const change of this.#links.relink()) this.#changes.push(change, true);
    const reflagged = await findReflagged(this.#unchanged, this.context.directory);
    const unchanged = this.#unchanged.filter(
      (change) => !change.relinked && !this.#takeAnyway(change, reflagged),
    );
    const changes = this.#changes.finish();
    this.#flagOrphans(indexOf(changes));
    const links = await this.#links.connect(
      this.context.directory,
      indexOf(changes),
      this.context.monitor,
    );
    return { changes, times: this.#times, unchanged, links };
  }

  /**
   * Some files have changed though their stats and bytes have not: by a flag, or as the main file of
   * a database whose log has. As a change, that file is compared with the host's, and kept for a
   * later run, a rewind and an undo.
   */
  #takeAnyway(change: Change, reflagged: ReadonlySet<Change>): boolean {
    const { path, before, after } = change;
    if (!before || !after || before.links > 1) return false;
    const isLogged = this.#logged.has(path) && after.size > 0 && mayBeDatabase(after);
    if (!isLogged && !reflagged.has(change)) return false;
    this.#changes.push({ ...change, kind: 'modified', before, after });
    return true;
  }

  async #judgeAll(): Promise<void> {
    do {
      await this.#judgeLevel();
      while (this.#new.length > 0 || this.#renamed.length > 0) {
        await this.#followRenames();
        await forEachYielding(this.#new.splice(0), (placed) => this.#addNew(placed));
      }
    } while (this.#nextLevel.length > 0);
    await this.#readFiles();
  }

  /** A slice at a time, so that a million nodes are collected as they become changes. */
  async #judgeLevel(): Promise<void> {
    const slices = chunks(this.#nextLevel.splice(0), SLICE);
    for (let slice = slices.shift(); slice; slice = slices.shift()) {
      await this.#host.statEach(
        slice,
        ({ origin }) => origin,
        (placed, host) => {
          this.#judge(placed, this.#vacated.has(placed.origin) ? undefined : host);
        },
      );
    }
  }

  #isRecent(time: number, since = this.context.since): boolean {
    return time >= since && time <= this.#now + FUTURE_SLACK_MS;
  }

  /** Completes a change with where its versions are. */
  #locate<T extends WithAfter>({ node, origin, source }: Present, change: T): T {
    if (hasBefore(change) && origin !== change.path) change.origin = origin;
    const keepsDirectory = isDirectory(change.before) && isDirectory(change.after);
    if (!keepsDirectory) {
      change.source = source;
      if (node.children) change.entries = node.stored ?? node.children.length;
      if (node.marks) change.marks = node.marks;
      if (node.borrowed) change.borrowed = node.borrowed;
    }
    return change;
  }

  /** False if hard links do not matter to this version. */
  #noteLinks({ node }: Present, change: WithAfter, isChange: boolean): boolean {
    const { kind, before, after } = change;
    const original = isHardLinked(node.original) ? node.original : undefined;
    if (!original && !isHardLinked(after) && !(kind === 'metadata' && isHardLinked(before)))
      return false;
    this.#links.add({ change, isChange, original, isShared: node.isShared === true });
    if (before) this.#linkedToHost.add(after.ino);
    return true;
  }

  #record(placed: Present, change: WithAfter, toIndex = false): void {
    const changes = this.#changes;
    const isLinked = this.#noteLinks(placed, change, true);
    changes.push(this.#locate(placed, change), toIndex || isLinked);
    if (change.kind !== 'metadata' && holdsPages(change.path, change.after))
      this.#logged.add(databaseOf(change.path));
    if (changes.length % 4096 === 0)
      this.context.monitor.progress?.('Comparing', changes.length, 0);
  }

  #judge(placed: PlacedNode, host: Stat | undefined): void {
    const { path, origin } = placed;
    const { from, isHostCopy } = placed.node;
    if (isHostCopy && origin === path && placed.parent) return;
    if (!isPresent(placed) || from !== undefined) {
      if (host) this.#gone.push({ path, origin, withTop: true });
      if (isPresent(placed))
        this.#renamed.push({ ...placed, origin: from ?? origin, isOpaque: false });
      return;
    }
    if (host) keepHostFlags(placed.node, path, host, this.context);
    const after = placed.node.stat;
    if (!host) {
      this.#new.push(placed);
    } else if (host.type !== after.type) {
      this.#record(placed, { path, kind: 'replaced', before: host, after });
      if (isDirectory(host)) this.#gone.push({ path, origin, withTop: false });
      this.#descend(placed, undefined);
    } else if (isDirectory(host)) {
      this.#judgeDirectory(placed, host, 'metadata');
    } else if (placed.node.borrowed) {
      this.#judgeFile(placed, host, inodeOf(host) === inodeOf(placed.node.borrowed));
    } else if (needsReading(host, after)) {
      this.#toRead.push({ placed, host });
    } else {
      this.#judgeFile(placed, host, sameShape(host, after));
    }
  }

  #isHostFile(placed: Present, host: Stat, sameContent: boolean): boolean {
    const { borrowed, original = borrowed, fresh } = placed.node;
    if (original) return inodeOf(original) === inodeOf(host);
    if (fresh !== undefined) return !fresh;
    return this.context.isHostFile?.(placed, host, sameContent) ?? true;
  }

  #judgeFile(placed: Present, before: Stat, sameContent: boolean): void {
    const { node, path } = placed;
    const kind = kindOfDifference(before, node.stat, sameContent);
    const change: WithAfter = { path, kind: kind ?? 'metadata', before, after: node.stat };
    if (this.#isHostFile(placed, before, sameContent)) node.original = before;
    else if (kind === 'modified') change.newInode = true;
    if (kind || mayBeWrittenOnBothSides(before, node.stat, this.context))
      return this.#record(placed, change);
    this.#unchanged.push(this.#locate(placed, change));
    this.#noteLinks(placed, change, false);
  }

  /** An mtime from the time of the run is just the trace of adding or removing entries. */
  #hasDeliberateTime({ stat, touched, children, passive }: Present['node'], host: Stat): boolean {
    if (passive || sameMtime(host, stat) || this.#isRecent(ctimeMs(host))) return false;
    const isFromRun = this.#isRecent(mtimeMs(stat), this.context.since - CLOCK_SLACK_MS);
    return !isFromRun || (touched === true && children?.length === 0);
  }

  #judgeDirectory(placed: Present, host: Stat, kind: 'metadata' | 'renamed'): void {
    const { node, path, origin } = placed;
    const isRetimed = this.#hasDeliberateTime(node, host);
    const after = { ...(node.passive ? host : node.stat), ...timeOf(isRetimed ? node.stat : host) };
    if (kind === 'renamed' || isRetimed || !sameAttributes(host, after)) {
      this.#record(placed, { path, kind, before: host, after });
    }
    if (sameMtime(host, node.stat) && node.children?.length) {
      this.#times.push({ path, expect: timeOf(host), set: timeOf(host) });
    }
    placed.isOpaque ||=
      node.opaque === true && !isMadeOnBothSides(origin, host, node.madeAt, this.context);
    if (placed.isOpaque)
      this.#opaque.set(node, {
        path,
        origin,
        names: new Set(node.children?.map(({ name }) => name)),
      });
    this.#descend(placed, host);
  }

  #descend(directory: PlacedNode, host: Stat | undefined): void {
    for (const node of directory.node.children ?? []) this.#place(node, directory, host);
    if (this.context.overflow?.has(directory.node))
      this.#unfinished.set(directory.node, [directory, host]);
    // Lets the nodes be collected as soon as they are changes.
    delete directory.node.children;
  }

  #place(node: LayerNode, directory: PlacedNode, host: Stat | undefined): void {
    const { excluded } = this.context;
    const path = childOf(directory.path, node.name);
    const origin =
      directory.origin === directory.path ? path : childOf(directory.origin, node.name);
    if (excluded.includes(path) || excluded.includes(origin)) return;
    const source = node.source ?? childOf(directory.source, node.name);
    inheritFlags(node, directory.node);
    const child = { node, path, origin, source, isOpaque: directory.isOpaque, parent: host };
    if (host) this.#nextLevel.push(child);
    else this.#judge(child, undefined);
  }

  async #followRenames(): Promise<void> {
    await this.#host.statEach(
      this.#renamed.splice(0),
      ({ origin }) => origin,
      (placed, host) => {
        if (host) keepHostFlags(placed.node, placed.path, host, this.context);
        if (host && isDirectory(host)) return this.#judgeDirectory(placed, host, 'renamed');
        const base: Base = { stale: 'renamed-is-gone' };
        this.#record(placed, { path: placed.path, kind: 'added', after: placed.node.stat, base });
        this.#descend(placed, undefined);
      },
    );
  }

  #addNew(placed: Present): void {
    const { node, path, parent } = placed;
    const change: Added = { path, kind: 'added', before: undefined, after: node.stat };
    const isOrphan = node.copiedAt !== undefined && !!parent && this.#isRecent(ctimeMs(parent));
    if (isOrphan) this.#orphans.push(change);
    this.#record(placed, change, isOrphan);
    this.#descend(placed, undefined);
  }

  async #readFiles(): Promise<void> {
    const { directory } = this.context;
    const pairs = this.#toRead.splice(0);
    if (pairs.length === 0) return;
    const oldVersion = oldVersionFinder(directory);
    const same = await withSameContent(
      pairs,
      ({ placed, host }) => [oldVersion(placed.origin, host), childOf(directory, placed.source)],
      this.context.monitor,
    );
    await forEachYielding(pairs, (pair) => this.#judgeFile(pair.placed, pair.host, same.has(pair)));
  }

  async #listDeletions(): Promise<void> {
    const { excluded } = this.context;
    const trees = this.#gone
      .concat(await findHiddenBy([...this.#opaque.values()], this.#host.walk))
      .filter(({ origin }) => !isWithinAny(origin, excluded));
    await addDeletions(this.#changes, trees, [...excluded, ...this.#vacated], this.#host.walk);
  }

  /**
   * An orphan is a copy-up whose path the host does not have. Either the command moved or linked it
   * there, or the host has deleted the original, which makes the change stale. This is a guess,
   * which conflict/during-run.ts corrects where it knows better.
   */
  #flagOrphans(changes: readonly Change[]): void {
    if (this.#orphans.length === 0) return;

    const losers = changes.filter(losesVersion).filter(({ kind }) => kind !== 'modified');
    const hasLostFile = losers.some(({ before }) => !isDirectory(before));
    for (const change of this.#orphans) {
      const isExplained =
        !isDirectory(change.after) && (hasLostFile || this.#linkedToHost.has(change.after.ino));
      if (!isExplained) change.base = { stale: 'deleted-during-run' };
    }
  }
}

export const compare = (layers: readonly Layer[], context: Comparison): Promise<Compared> =>
  new Comparer(context).run(layers);
