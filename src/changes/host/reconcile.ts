// Finds what has changed on the host since a change set was made, and rests the changes on what is there now.
import type { Problem } from '../../base/errors.js';
import { ancestorsOf, childOf, nameOf, parentOf } from '../../base/paths.js';
import type { ProgressMonitor } from '../../base/progress.js';
import { statAll, statEach, walk, withSameContent } from '../../fs/batch.js';
import { listNames } from '../../fs/names.js';
import {
  isDirectory,
  sameAttributes,
  sameMtime,
  sameShape,
  sameStamp,
  type Stat,
  timeOf,
} from '../../fs/stat.js';
import { gid, uid } from '../../platform/user.js';
import { needsReading } from '../difference.js';
import {
  type Change,
  type ChangeSet,
  compareChanges,
  createsDirectory,
  originOf,
  removesDirectory,
  sourceOf,
  withOrigin,
  without,
} from '../model.js';
import { joinVersions, toFinalPaths, toHostPaths } from '../renames.js';
import { loadRestored } from './restorations.js';

/** Something on the host that a commit would overwrite or lose. */
export interface Conflict extends Problem {
  /** The change that it stands in the way of. Undefined for a directory on the way to some. */
  change?: Change;
}

export interface Reconciled {
  /** What is left to do: without what the host already has, and with what --force must add. */
  changes: Change[];
  conflicts: Conflict[];
  /** What not even --force can get past. */
  problems: Problem[];
}

interface Suspect {
  change: Change;
  location: string;
  now: Stat | undefined;
}

function isSameVersion({ before, kind }: Change, now: Stat | undefined): boolean {
  if (!before || !now) return before === now;
  // What is in a directory is judged on its own.
  if (isDirectory(before))
    return (
      isDirectory(now) &&
      sameAttributes(before, now) &&
      (kind !== 'renamed' || before.ino === now.ino)
    );
  // Making or removing another name of the file moves its ctime too.
  const relinked =
    before.links !== now.links && before.ino === now.ino && sameAttributes(before, now);
  return (sameStamp(before, now) || relinked) && before.size === now.size && sameMtime(before, now);
}

function describe({ change: { before, stale }, now }: Suspect): string {
  if (!now) return before ? 'deleted on the host' : (stale as string);
  if (!before) return 'created on the host';
  if (before.type !== now.type) return `now a ${now.type} on the host`;
  return stale ?? 'changed on the host';
}

/** The change that leads from what the host has now to the same result. */
function restOn(change: Change, location: string, now: Stat | undefined): Change {
  if (change.kind === 'deleted') return { ...change, before: now ?? change.before };
  const { path, kind, before, after } = change;
  if (now && before && now.type === after.type && (kind === 'metadata' || kind === 'renamed')) {
    return {
      ...change,
      before: now,
      after: { ...after, ...timeOf(sameMtime(before, after) ? now : after) },
    };
  }
  const joined = joinVersions(path, now, change);
  if (joined.kind === 'modified' && change.inPlace) joined.inPlace = true;
  return now ? withOrigin(joined, location) : joined;
}

const folded = (path: string): string => path.normalize().toLowerCase();

function plainDirectory(): Stat {
  const now = Math.floor(Date.now() / 1000);
  return {
    type: 'directory',
    mode: 0o755,
    uid,
    gid,
    size: 0,
    mtime: now,
    mtimeNs: 0,
    ctime: now,
    ctimeNs: 0,
    ino: 0,
    dev: 0,
    links: 1,
  };
}

class Reconciler {
  readonly conflicts: Conflict[] = [];
  readonly problems: Problem[] = [];
  /** Undefined drops the change. */
  readonly #revised = new Map<Change, Change | undefined>();
  readonly #extra: Change[] = [];
  /** Directories to be removed that may have gained entries. */
  readonly #toList: string[] = [];
  readonly #created: Set<string>;
  readonly #hostPath: (path: string) => string;
  readonly #finalPath: (path: string) => string;
  #leaving: Set<string> | undefined;
  #leavingFolded: Set<string> | undefined;
  #wasRestored: ((now: Stat, seen: Stat) => boolean) | undefined;

  constructor(
    private readonly set: ChangeSet,
    private readonly monitor: ProgressMonitor,
  ) {
    this.#created = new Set(set.changes.filter(createsDirectory).map((change) => change.path));
    this.#hostPath = toHostPaths(set.changes);
    this.#finalPath = toFinalPaths(set.changes);
  }

  async run(): Promise<Change[]> {
    const { changes } = this.set;
    const isNested = (change: Change): boolean =>
      !change.before && this.#created.has(parentOf(change.path));
    // What lies in a new directory needs a look only if the host turns out to have that directory.
    for (let batch = changes.filter((change) => !isNested(change)); batch.length > 0;) {
      const existing = await this.#check(batch);
      for (const path of existing) this.#created.delete(path);
      batch =
        existing.size === 0
          ? []
          : changes.filter((change) => !change.before && existing.has(parentOf(change.path)));
    }
    await this.#checkRenameTargets();
    await this.#checkParents();
    await this.#checkContents();
    await this.#checkLinks();
    if (this.#revised.size === 0 && this.#extra.length === 0) return changes;
    const kept = changes.flatMap((change) =>
      this.#revised.has(change) ? (this.#revised.get(change) ?? []) : change,
    );
    return kept.concat(this.#extra).sort(compareChanges);
  }

  #place(path: string): string {
    return childOf(this.#hostPath(parentOf(path)), nameOf(path));
  }

  #isLeaving(location: string): boolean {
    this.#leaving ??= new Set(
      this.set.changes.filter(({ kind }) => kind === 'deleted' || kind === 'renamed').map(originOf),
    );
    return this.#leaving.has(location);
  }

  /** Whether what was found at a path makes way. Where names ignore case, README.md may be the Readme.md that leaves. */
  #makesWay(location: string): boolean {
    if (this.#isLeaving(location)) return true;
    this.#leavingFolded ??= new Set([...(this.#leaving ?? [])].map(folded));
    return (
      this.#leavingFolded.has(folded(location)) &&
      !listNames(parentOf(location)).includes(nameOf(location))
    );
  }

  /** Gives the directories that were to be created, and that the host has by now. */
  async #check(batch: Change[]): Promise<Set<string>> {
    const locationOf = (change: Change): string =>
      change.before ? originOf(change) : this.#place(change.path);
    const suspects: Suspect[] = [];
    await statEach(batch, locationOf, (change, found, index) => {
      if (index % 4096 === 0)
        this.monitor.progress?.('Checking for conflicts', index, batch.length);
      const now = !change.before && found && this.#makesWay(locationOf(change)) ? undefined : found;
      if (change.stale || !isSameVersion(change, now))
        return void suspects.push({ change, location: locationOf(change), now });
      if (!now || !isDirectory(now)) return;
      if (removesDirectory(change) && !sameStamp(change.before as Stat, now))
        this.#toList.push(originOf(change));
      if (now.ino !== change.before?.ino)
        this.#revised.set(change, restOn(change, originOf(change), now));
    });

    const looksDone = ({ change: { after, kind }, now }: Suspect): boolean =>
      after && now
        ? kind !== 'renamed' && sameShape(after, now) && sameAttributes(after, now)
        : after === now;
    const toRead = suspects.filter(
      (suspect) =>
        suspect.now &&
        looksDone(suspect) &&
        needsReading(suspect.now, suspect.change.after as Stat),
    );
    const [read, same] = [
      new Set(toRead),
      await withSameContent(toRead, ({ change, location }) => [
        location,
        sourceOf(this.set, change),
      ]),
    ];
    const { restorations } = this.set;
    if (suspects.length > 0 && restorations !== undefined)
      this.#wasRestored ??= await loadRestored(restorations);

    const existing = new Set<string>();
    for (const suspect of suspects) {
      const { change, location, now } = suspect;
      const restored =
        !change.stale && now && change.before && this.#wasRestored?.(now, change.before);
      if (createsDirectory(change) && isDirectory(now)) existing.add(change.path);
      if (!restored && looksDone(suspect) && (!read.has(suspect) || same.has(suspect))) {
        this.#revised.set(change, undefined);
      } else if (change.kind === 'renamed' && !isDirectory(now)) {
        this.problems.push({
          path: location,
          reason: 'was to be renamed, and is gone from the host',
        });
      } else {
        if (!restored) this.conflicts.push({ path: location, reason: describe(suspect), change });
        const revised = restOn(change, location, now);
        this.#revised.set(change, revised);
        if (removesDirectory(revised)) this.#toList.push(location);
      }
    }
    return existing;
  }

  #evict(origin: string, stat: Stat, path = this.#finalPath(origin)): void {
    this.#extra.push(withOrigin({ path, kind: 'deleted', before: stat }, origin));
  }

  async #checkRenameTargets(): Promise<void> {
    const renames = this.set.changes.filter(
      (change) => change.kind === 'renamed' && !this.#created.has(parentOf(change.path)),
    );
    await statEach(
      renames,
      (change) => this.#place(change.path),
      (change, now) => {
        const location = this.#place(change.path);
        if (!now || this.#makesWay(location)) return;
        this.conflicts.push({ path: location, reason: 'created on the host', change });
        this.#evict(location, now, change.path);
        if (isDirectory(now)) this.#toList.push(location);
      },
    );
  }

  /** Each directory that a change goes into must still be one, reached without a symlink. */
  async #checkParents(): Promise<void> {
    const needed = new Map<string, boolean>();
    let last = '';
    for (const change of this.set.changes) {
      const parent = parentOf(change.after ? change.path : originOf(change));
      if (change.after && (parent === last || this.#created.has(parent))) continue;
      if (change.after) needed.set(this.#hostPath((last = parent)), true);
      else if (!needed.has(parent)) needed.set(parent, false);
    }
    const found = await statAll(needed.keys());
    const broken = [...needed.keys()].filter((path) => !isDirectory(found.get(path)));
    if (broken.length === 0) return;

    const above = await statAll(new Set(broken.flatMap((path) => [path, ...ancestorsOf(path)])));
    const handled = new Set(
      this.set.changes.filter((change) => change.before && change.kind !== 'deleted').map(originOf),
    );
    const [reported, remade] = [new Set<string>(), new Set<string>()];
    for (const parent of broken) {
      const chain = [parent, ...ancestorsOf(parent)].filter(
        (path) => !isDirectory(above.get(path)),
      );
      const top = chain.at(-1) as string;
      const obstacle = above.get(top);
      // A deletion is already done if its directory is gone, but not if a symlink leads to where that went.
      if (!needed.get(parent) && obstacle?.type !== 'symlink') continue;
      if (!reported.has(top) && !handled.has(top) && !this.#isLeaving(top)) {
        this.conflicts.push({
          path: top,
          reason: obstacle
            ? `was a directory, and is now a ${obstacle.type} on the host`
            : 'deleted on the host',
        });
      }
      reported.add(top);
      for (const path of needed.get(parent)
        ? chain.filter((link) => !remade.has(link) && !handled.has(link))
        : []) {
        remade.add(path);
        this.#extra.push(
          restOn(
            { path: this.#finalPath(path), kind: 'added', after: plainDirectory() },
            path,
            above.get(path),
          ),
        );
      }
    }
  }

  /** What the host has put into a directory that is to be removed. */
  async #checkContents(): Promise<void> {
    const strangers: string[] = [];
    await walk(
      this.#toList,
      { depth: 1 },
      ({ path, depth }) => depth > 0 && !this.#isLeaving(path) && strangers.push(path),
    );
    await walk(strangers, {}, ({ path, depth, stat }) => {
      if (depth === 0)
        this.conflicts.push({
          path,
          reason: 'created on the host, in a directory that would be removed',
        });
      this.#evict(path, stat);
    });
  }

  /** A hard link to a host file gives the right result only while that file has the same content. */
  async #checkLinks(): Promise<void> {
    const current = (change: Change): Change | undefined =>
      this.#revised.has(change) ? this.#revised.get(change) : change;
    const linked = this.set.changes.filter(
      (change) => change.linkTo !== undefined && current(change),
    );
    const targets = await statAll(linked.map((change) => change.linkTo as string));
    const alike = linked.filter(
      ({ linkTo = '', after }) =>
        targets.has(linkTo) && sameShape(targets.get(linkTo) as Stat, after as Stat),
    );
    const files = alike.filter(({ after }) => after?.type === 'file');
    const good = await withSameContent(files, (change) => [
      change.linkTo as string,
      sourceOf(this.set, change),
    ]);
    for (const change of alike) if (change.after?.type !== 'file') good.add(change);
    for (const change of linked)
      if (!good.has(change))
        this.#revised.set(change, without(current(change) as Change, 'linkTo'));
  }
}

export async function reconcile(set: ChangeSet, monitor: ProgressMonitor): Promise<Reconciled> {
  const reconciler = new Reconciler(set, monitor);
  const changes = await reconciler.run();
  return { changes, conflicts: reconciler.conflicts, problems: reconciler.problems };
}
