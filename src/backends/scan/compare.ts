// Turns what a backend found into changes: the table of (what is in the layer) × (what is on the host).
import { childOf, isWithinAny, nameOf, rebase } from '../../base/paths.js';
import { forEachYielding, type ProgressMonitor } from '../../base/progress.js';
import { kindOfDifference, needsReading } from '../../changes/difference.js';
import type { Change, ChangeKind, DirectoryTime } from '../../changes/model.js';
import { statEach, walk, withSameContent } from '../../fs/batch.js';
import {
  ctimeMs,
  isDirectory,
  mtimeMs,
  sameAttributes,
  sameMtime,
  sameShape,
  type Stat,
  timeOf,
} from '../../fs/stat.js';

/** A node of a layer, which lies over the host as an overlay's upper directory does. */
export interface LayerNode {
  name: string;
  /** Undefined for a whiteout: the host's entry is deleted. */
  stat: Stat | undefined;
  children?: LayerNode[];
  /** How many entries the directory holds on disk, if not as many as `children`. */
  stored?: number;
  /** This directory hides the host's entries that it does not name. */
  opaque?: boolean;
  /** This directory is a renamed one of the host: a path, or a name beside where the host would have it. */
  from?: string;
  /** Only here for its children: its own attributes and time are not the run's doing. */
  passive?: boolean;
  /** The mtime of this directory was set on purpose. */
  touched?: boolean;
  /** When it was copied from a host entry, in milliseconds; 0 if it was, but the time is unknown. */
  copiedAt?: number;
  /** Though it may equal the host's file, it is another inode, which matters if that has other names. */
  fresh?: boolean;
  marks?: string;
}

export interface Layer {
  path: string;
  /** Where `root` is kept, relative to the directory that sources are relative to. */
  source: string;
  root: LayerNode;
}

export interface Comparison {
  directory: string;
  /** When the run began, in milliseconds. A later change on the host is not the run's. */
  since: number;
  /** Paths that are not the run's business, with all below them. */
  excluded: readonly string[];
  monitor: ProgressMonitor;
  /** Where the old versions' stat come from, if not from the host as it is now. */
  host?: { statEach: typeof statEach; walk: typeof walk };
}

export interface Compared {
  changes: Change[];
  times: DirectoryTime[];
  /** Files of the layer that equal the host's. Not changes, but a new hard link may lead to one. */
  unchanged: Change[];
}

interface Item {
  entry: LayerNode;
  path: string;
  origin: string;
  source: string;
  /** Whether the host's entries here are hidden unless named. */
  opaque: boolean;
  /** The host's directory that this is in. Undefined when there is none, and so nothing to look up. */
  parent: Stat | undefined;
}

// Timestamps come from a clock that lags by up to one tick of the kernel.
const CLOCK_SLACK_MS = 20;
const CHANGED_DURING_RUN = 'changed on the host during the run';

class Comparer {
  readonly result: Compared = { changes: [], times: [], unchanged: [] };
  /** Host directories that a rename has taken elsewhere. */
  readonly #vacated = new Set<string>();
  /** Host trees that are gone; the top itself may have been dealt with. */
  readonly #gone: { path: string; origin: string; withTop: boolean }[] = [];
  readonly #toRead: [Item, Stat][] = [];
  readonly #toList: Item[] = [];
  /** Copies of a host entry that the host does not have, in a directory that changed during the run. */
  readonly #orphans: Change[] = [];
  readonly #now = Date.now();
  #next: Item[] = [];
  #seen = 0;

  readonly #host: Required<Comparison>['host'];

  constructor(private readonly context: Comparison) {
    this.#host = context.host ?? { statEach, walk };
  }

  async run(layers: readonly Layer[]): Promise<void> {
    for (const layer of layers) this.#findRenames(layer.root, layer.path);
    this.#next = layers.map(({ root, path, source }) => ({
      entry: root,
      path,
      origin: path,
      source,
      opaque: false,
      parent: root.stat,
    }));
    while (this.#next.length > 0) {
      const level = this.#next;
      this.#next = [];
      await this.#host.statEach(
        level,
        (item) => item.origin,
        (item, host) => this.#judge(item, this.#vacated.has(item.origin) ? undefined : host),
      );
      await this.#followRenames();
      await this.#addNewTrees();
    }
    await this.#readFiles();
    await this.#findHidden();
    await this.#listGone();
    this.#flagOrphans();
  }

  #findRenames(entry: LayerNode, origin: string): void {
    for (const child of entry.children ?? []) {
      if (!child.children) continue;
      if (child.from !== undefined) {
        child.from = nameOf(child.from) === child.from ? childOf(origin, child.from) : child.from;
        if (child.from === childOf(origin, child.name)) delete child.from;
        else this.#vacated.add(child.from);
      }
      this.#findRenames(child, child.from ?? childOf(origin, child.name));
    }
  }

  #isRecent(time: number, since = this.context.since): boolean {
    return time >= since && time <= this.#now + 1000;
  }

  #record(
    item: Item,
    kind: ChangeKind,
    before: Stat | undefined,
    list = this.result.changes,
  ): Change {
    const { entry, path, origin } = item;
    const change = { path, kind, before, after: entry.stat } as Change;
    if (before && origin !== path) change.origin = origin;
    if (!(before && isDirectory(before) && isDirectory(entry.stat))) {
      change.source = item.source;
      if (entry.children) change.entries = entry.stored ?? entry.children.length;
      if (entry.marks) change.marks = entry.marks;
    }
    if (before && this.#changedDuringRun(before, kind, entry.copiedAt))
      change.stale = CHANGED_DURING_RUN;
    list.push(change);
    if (++this.#seen % 4096 === 0) this.context.monitor.progress?.('Comparing', this.#seen, 0);
    return change;
  }

  #changedDuringRun(host: Stat, kind: ChangeKind, copiedAt = 0): boolean {
    if (!this.#isRecent(ctimeMs(host), Math.max(this.context.since, copiedAt - CLOCK_SLACK_MS)))
      return false;
    // A directory's ctime also moves with its entries, which are judged on their own. Then its mtime moves too.
    return !isDirectory(host) || (kind === 'metadata' && ctimeMs(host) !== mtimeMs(host));
  }

  readonly #renames: Item[] = [];
  readonly #fresh: Item[] = [];

  #judge(item: Item, host: Stat | undefined): void {
    const { entry, path, origin } = item;
    const after = entry.stat;
    if (!after || entry.from !== undefined) {
      if (host) this.#gone.push({ path, origin, withTop: true });
      if (after) this.#renames.push({ ...item, origin: entry.from as string, opaque: false });
    } else if (!host) {
      this.#fresh.push(item);
    } else if (isDirectory(host) && isDirectory(after)) {
      this.#judgeDirectory(item, host);
    } else if (host.type !== after.type) {
      this.#record(item, 'replaced', host);
      if (isDirectory(host)) this.#gone.push({ path, origin, withTop: false });
      this.#descend(item, undefined);
    } else if (needsReading(host, after)) {
      this.#toRead.push([item, host]);
    } else {
      this.#judgeFile(item, host, sameShape(host, after));
    }
  }

  #judgeFile(item: Item, host: Stat, sameContent: boolean): void {
    const unlinked = item.entry.fresh === true && host.links > 1;
    const kind = kindOfDifference(host, item.entry.stat as Stat, sameContent && !unlinked);
    this.#record(
      item,
      kind ?? 'metadata',
      host,
      kind ? this.result.changes : this.result.unchanged,
    );
  }

  #judgeDirectory(item: Item, host: Stat, renamed = false): void {
    const { entry } = item;
    const found = entry.stat as Stat;
    const steady = sameMtime(host, found);
    // An mtime from the time of the run is just the trace of adding or removing entries.
    const natural =
      this.#isRecent(mtimeMs(found), this.context.since - CLOCK_SLACK_MS) &&
      !(entry.touched && entry.children?.length === 0);
    const retimed = !steady && !natural && !entry.passive && !this.#isRecent(ctimeMs(host));
    const after = { ...(entry.passive ? host : found), ...timeOf(retimed ? found : host) };
    if (renamed || retimed || !sameAttributes(host, after))
      this.#record(item, renamed ? 'renamed' : 'metadata', host).after = after;
    if (steady && entry.children?.length)
      this.result.times.push({ path: item.path, expect: timeOf(host), set: timeOf(host) });
    item.opaque ||= entry.opaque === true;
    if (item.opaque) this.#toList.push(item);
    this.#descend(item, host);
  }

  #descend(item: Item, host: Stat | undefined): void {
    const { excluded } = this.context;
    for (const entry of item.entry.children ?? []) {
      const path = childOf(item.path, entry.name);
      const origin = item.origin === item.path ? path : childOf(item.origin, entry.name);
      if (excluded.includes(path) || excluded.includes(origin)) continue;
      const child = {
        entry,
        path,
        origin,
        source: childOf(item.source, entry.name),
        opaque: item.opaque,
        parent: host,
      };
      if (host) this.#next.push(child);
      else this.#judge(child, undefined);
    }
    // Lets a million entries be collected as soon as they are changes.
    if (!item.opaque || !host) delete item.entry.children;
  }

  async #followRenames(): Promise<void> {
    await this.#host.statEach(
      this.#renames.splice(0),
      (item) => item.origin,
      (item, host) => {
        if (host && isDirectory(host)) return this.#judgeDirectory(item, host, true);
        this.#record(item, 'added', undefined).stale =
          'the directory that was renamed is gone from the host';
        this.#descend(item, undefined);
      },
    );
  }

  async #addNewTrees(): Promise<void> {
    while (this.#fresh.length > 0 || this.#renames.length > 0) {
      await forEachYielding(this.#fresh.splice(0), (item) => {
        const change = this.#record(item, 'added', undefined);
        if (
          item.entry.copiedAt !== undefined &&
          item.parent &&
          this.#isRecent(ctimeMs(item.parent))
        )
          this.#orphans.push(change);
        this.#descend(item, undefined);
      });
      await this.#followRenames();
    }
  }

  async #readFiles(): Promise<void> {
    const same = await withSameContent(this.#toRead, ([item]) => [
      item.origin,
      childOf(this.context.directory, item.source),
    ]);
    await forEachYielding(this.#toRead, (pair) => this.#judgeFile(...pair, same.has(pair)));
  }

  async #findHidden(): Promise<void> {
    let named = new Set<string>();
    await this.#host.walk(
      this.#toList.map((item) => item.origin),
      { depth: 1 },
      ({ top, depth, name, path }) => {
        const item = this.#toList[top] as Item;
        if (depth === 0) named = new Set(item.entry.children?.map((child) => child.name));
        else if (!named.has(name))
          this.#gone.push({ path: childOf(item.path, name), origin: path, withTop: true });
      },
    );
  }

  async #listGone(): Promise<void> {
    const { excluded } = this.context;
    const skip = [...excluded, ...this.#vacated];
    const skipped = new Set(skip);
    const gone = this.#gone.filter(({ origin }) => !isWithinAny(origin, excluded));
    await this.#host.walk(
      gone.map(({ origin }) => origin),
      { skip },
      ({ top, depth, path: origin, stat }) => {
        const tree = gone[top] as (typeof gone)[number];
        if (skipped.has(origin) || (depth === 0 && !tree.withTop)) return;
        const change: Change = { path: origin, kind: 'deleted', before: stat };
        if (tree.path !== tree.origin)
          Object.assign(change, { path: rebase(origin, tree.origin, tree.path), origin });
        if (this.#changedDuringRun(stat, 'deleted')) change.stale = CHANGED_DURING_RUN;
        this.result.changes.push(change);
      },
    );
  }

  // Such a copy was either renamed by the run, which then deleted a file too, or its original was deleted on the host.
  #flagOrphans(): void {
    if (this.#orphans.length === 0) return;
    const fileWasRemoved = this.result.changes.some(
      ({ kind, before }) => (kind === 'deleted' || kind === 'replaced') && !isDirectory(before),
    );
    const inodes = new Set(
      [...this.result.unchanged, ...this.result.changes]
        .filter((change) => change.before)
        .map((change) => change.after?.ino),
    );
    for (const change of this.#orphans) {
      const explained =
        !isDirectory(change.after) && (fileWasRemoved || inodes.has(change.after?.ino));
      if (!explained) change.stale = 'deleted on the host during the run';
    }
  }
}

/** The changes are not sorted yet. */
export async function compare(layers: readonly Layer[], context: Comparison): Promise<Compared> {
  const comparer = new Comparer(context);
  await comparer.run(layers);
  return comparer.result;
}
