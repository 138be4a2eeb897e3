// Fills the layers before they are mounted: with the changes of earlier runs, with whiteouts for
// what is hidden, and with copies of what overlayfs could not copy up by itself.
import { codeOf, failedCallOf } from '../../base/errors.js';
import { comparePaths, nearestKey, parentOf, rebase } from '../../base/paths.js';
import type { ProgressMonitor } from '../../base/progress.js';
import { chunksOf, type Stream } from '../../base/stream.js';
import { SPOOL_LIMITS } from '../../base/fs/spool.js';
import {
  type Change,
  hasAfter,
  hasHostSource,
  originOf,
  sourceOf,
  type WithAfter,
} from '../../tree/model.js';
import { indexOf, restOf } from '../../tree/stream.js';
import { toHostPaths } from '../../tree/renames.js';
import { openSources } from '../../tree/sources.js';
import { modeOfCopy } from '../../tree/stand-in.js';
import {
  firstNames,
  type Placement,
  sharedInodeOf,
  TreeWriter,
  trySetAttributes,
} from '../../tree/write.js';
import { perform, statAll, statEach } from '../../base/fs/batch.js';
import { type Operation, SAME_ID } from '../../base/fs/operations.js';
import { isDirectory, isHardLinked, type Stat } from '../../base/fs/stat.js';
import { isRootUser, mayEnter } from '../../base/platform/user.js';
import { encode } from '../../base/text/bytes.js';
import { isForeign } from './rootless/foreign.js';
import { type LayerTarget, placeInLayer } from './layers.js';
import type { PrefilledEntry } from './manifest.js';
import type { Originals } from './originals.js';
import { type KeptFile, planReplay, type Replay, withPlannedIndexed } from './replay.js';

export interface PrefillJob extends LayerTarget {
  /** Host entries to copy. The directories above them come along. */
  directories: readonly string[];
  files: readonly string[];
  hidden: readonly string[];
  originals: Originals;
  /** Makes a borrowed version a stub. Undefined has it copied. */
  plant?: ((path: string) => Operation[] | undefined) | undefined;
  monitor: ProgressMonitor;
}

/** A directory that the host has lost, just now or since an earlier run made changes in it. */
function lostDirectory(path: string, to: string): Placement {
  const times = { mtime: 0, mtimeNs: 0, ctime: 0, ctimeNs: 0 };
  const rest = { uid: SAME_ID, gid: SAME_ID, size: 0, ino: 0, dev: 0, links: 1, ...times };
  const stat: Stat = { type: 'directory', mode: 0o755, ...rest };
  return { path, stat, file: undefined, to, keepsMtime: true };
}

/** Without root, an earlier change that belongs to another user or group is a stand-in too. */
const isStandIn = ({ after }: Change): boolean => !isRootUser && !!after && isForeign(after);

class Prefiller {
  /** The host entries that the layers get copies of, by their path in the sandbox. */
  readonly #originals = new Map<string, Stat>();
  readonly #files: ReadonlySet<string>;
  /** Where an entry is on the host, which differs in a directory that an earlier run renamed. */
  readonly #hostPath: (path: string) => string;
  /** At and below these, earlier runs have taken the host's entries out of sight. */
  readonly #covering: ReadonlySet<string>;

  constructor(
    private readonly job: PrefillJob,
    private readonly replay: Replay,
  ) {
    this.#files = new Set(job.files);
    this.#hostPath = toHostPaths(job.earlier.changes);
    const replacing = [...replay.present.values()].filter(({ kind }) => kind !== 'metadata');
    this.#covering = new Set([...replay.whiteouts, ...replacing.map(({ path }) => path)]);
  }

  async run(): Promise<PrefilledEntry[]> {
    const whiteouts = [...this.replay.whiteouts, ...(await this.#findHidden())];
    const fromHost = await this.#inspectOriginals(this.#wantedFromHost(whiteouts));
    const paths = [...fromHost, ...this.replay.present.keys()].sort(comparePaths);

    const writer = this.#writer(paths.length, (path) => this.replay.present.get(path));
    await writer.make(this.#placements(paths));
    await this.#writePlain(restOf(this.job.earlier.changes));
    await perform(whiteouts.map((path) => ['whiteout', placeInLayer(this.job, path)]));
    await writer.finish();
    return this.#record(fromHost);
  }

  #writer(total: number, changeAt: (path: string) => WithAfter | undefined): TreeWriter {
    return new TreeWriter({
      make: (placement) => this.#make(placement, changeAt(placement.path)),
      instead: (placement, error) => this.#replaceVanished(placement, error),
      setAttributes: ({ to }, found, wanted) => trySetAttributes(to, this.#unmarked(found), wanted),
      monitor: { ...this.job.monitor, activity: 'Preparing', total },
    });
  }

  /** The changes that the plan has no need to know. Their directories must be there. */
  async #writePlain(changes: Stream<Change>): Promise<void> {
    let present = new Map<string, WithAfter>();
    const writer = this.#writer(changes.length, (path) => present.get(path));
    const placeOf = ({ path }: Change): string => placeInLayer(this.job, path);
    for (const chunk of chunksOf(changes, SPOOL_LIMITS.window)) {
      const versions = chunk.filter(hasAfter);
      present = new Map(versions.map((change) => [change.path, change]));
      await writer.make(versions.map((change) => this.#ofChange(change, placeOf(change))));
      await writer.finish();
      const holes = chunk.filter(
        ({ kind, path }) => kind === 'deleted' && !this.replay.removed.has(parentOf(path)),
      );
      await perform(holes.map((change) => ['whiteout', placeOf(change)]));
    }
  }

  /** Whether the path is in a layer, and the command would see the host's entry there. */
  #showsHost(path: string): boolean {
    return (
      this.job.layers.placeOf(path) !== undefined &&
      !this.replay.present.has(path) &&
      !this.replay.linked.has(path) &&
      nearestKey(path, this.#covering) === undefined
    );
  }

  /** The hidden paths that need a whiteout. */
  async #findHidden(): Promise<string[]> {
    const shown = this.job.hidden.filter(
      (path) => this.#showsHost(path) && mayEnter(parentOf(path)),
    );
    const existing = await statAll(shown);
    return [...existing.keys()];
  }

  /** The layers' roots, the entries that the job names, and the parents of all that is written. */
  #wantedFromHost(whiteouts: readonly string[]): Set<string> {
    const { layers, directories, files } = this.job;
    const { present, linked } = this.replay;
    const wanted = new Set([
      ...layers.roots().filter((path) => !present.has(path)),
      ...[...directories, ...files].filter((path) => this.#showsHost(path)),
    ]);
    const addParent = (path: string): void => {
      if (!layers.isRoot(path) && !present.has(parentOf(path))) wanted.add(parentOf(path));
    };
    for (const path of [...whiteouts, ...present.keys(), ...linked.keys()]) addParent(path);
    // A loop over a Set also visits what is added meanwhile, so this goes up to each layer's root.
    for (const path of wanted) addParent(path);
    return wanted;
  }

  /**
   * Gives the paths to create. A directory is needed even if the host has lost it; a file is not.
   */
  async #inspectOriginals(wanted: ReadonlySet<string>): Promise<string[]> {
    await statEach([...wanted], this.#hostPath, (path, stat) => {
      if (stat && (isDirectory(stat) || this.#files.has(path))) this.#originals.set(path, stat);
    });
    return [...wanted].filter((path) => this.#originals.has(path) || !this.#files.has(path));
  }

  #ofChange(change: WithAfter, to: string): Placement {
    const { path, after: stat } = change;
    const file = sourceOf(this.job.earlier, change);
    // What an earlier run has moved is not at its path on the host.
    const added = hasHostSource(change) ? file : undefined;
    const original = change.kind === 'added' ? added : this.#hostPath(path);
    const mode = original === undefined ? undefined : modeOfCopy(original, stat);
    if (isDirectory(stat)) return { path, stat, file: undefined, to, mode };
    // The content may be the host's, and the metadata the change's.
    const isInexact = change.source === undefined || hasHostSource(change);
    return { path, stat, file, to, mode, isInexact };
  }

  *#placements(paths: readonly string[]): Generator<Placement> {
    const { present, linked } = this.replay;
    const { layers, earlier } = this.job;
    // The host's directories in which an earlier run added or removed entries keep their new mtime.
    const retimed = new Set(indexOf(earlier.changes).map(({ path }) => parentOf(path)));
    for (const { path } of earlier.times) retimed.delete(path);
    const ofHost = (path: string, to: string): Placement => {
      const stat = this.#originals.get(path);
      if (!stat) return lostDirectory(path, to);
      const file = this.#hostPath(path);
      return { path, stat, file, to, mode: modeOfCopy(file, stat), keepsMtime: retimed.has(path) };
    };

    const firstNameOf = firstNames();
    const hostFiles = new Map(
      this.replay.kept.flatMap(({ host, paths }) => paths.map((path) => [path, host] as const)),
    );
    for (const path of paths) {
      const change = present.get(path);
      const to = placeInLayer(this.job, path);
      const placement = change ? this.#ofChange(change, to) : ofHost(path, to);
      const root = layers.rootOf(path);
      const hostFile = hostFiles.get(path);
      if (hostFile !== undefined) placement.linkTo = firstNameOf(`${hostFile} in ${root}`, to);
      else if (!this.#linksToSource(placement, change))
        placement.linkTo = firstNameOf(sharedInodeOf(placement.stat, root), to);
      yield placement;
    }
    for (const [path, { path: other, after: stat }] of linked) {
      const linkTo = placeInLayer(this.job, other);
      yield { path, stat, file: linkTo, to: placeInLayer(this.job, path), linkTo };
    }
  }

  /** An earlier run's file needs no copy where it is on the layers' filesystem. */
  #linksToSource({ file, isInexact, linkTo }: Placement, change: Change | undefined): boolean {
    const isStored = file !== undefined && !isInexact && change !== undefined;
    return this.job.canLink && isStored && linkTo === undefined;
  }

  #make(placement: Placement, change: WithAfter | undefined): Operation[] | undefined {
    const { path, file, to } = placement;
    if (!change) return undefined;
    if (file !== undefined) {
      if (change.borrowed) return this.job.plant?.(path);
      if (!this.#linksToSource(placement, change)) return undefined;
      // The marks of the earlier overlay would mislead this one.
      return change.marks
        ? [
            ['link', file, to],
            ['unmark', to, change.marks],
          ]
        : [['link', file, to]];
    }
    const operations: Operation[] = [['mkdir', to]];
    const mark = (name: string, value: string): void => {
      operations.push(['setxattr', to, this.job.marks + name, encode(value).toString('hex')]);
    };
    if (this.replay.opaque.has(path)) mark('opaque', 'y');
    if (change.kind === 'renamed')
      mark('redirect', rebase(originOf(change), this.job.layers.rootOf(path), '/'));
    return operations;
  }

  /** In a busy directory such as /tmp, an entry may be gone by the time that it is copied. */
  #replaceVanished({ path, file, to }: Placement, error: unknown): Placement[] | undefined {
    const isMissing = codeOf(error) === 'ENOENT' || codeOf(error) === 'ESTALE';
    if (!isMissing || failedCallOf(error).path !== file || !this.#originals.has(path))
      return undefined;
    this.#originals.delete(path);
    return this.#files.has(path) ? [] : [lostDirectory(path, to)];
  }

  /** Without the marks that `#make` has set, which must stay. */
  #unmarked(stat: Stat): Stat {
    const all = Object.entries(stat.xattrs ?? {});
    const others = all.filter(([name]) => !name.startsWith(this.job.marks));
    return { ...stat, xattrs: Object.fromEntries(others) };
  }

  /** Notes how each copy came out, so that the scan can tell what the command did to it. */
  async #record(fromHost: readonly string[]): Promise<PrefilledEntry[]> {
    const { present } = this.replay;
    const foreign = [...present.values()].filter(isStandIn);
    const entries: PrefilledEntry[] = [];
    await statEach(
      [...fromHost, ...foreign.map(({ path }) => path)],
      (path) => placeInLayer(this.job, path),
      (path, copy) => {
        if (!copy) return;
        const change = present.get(path);
        const meant = change?.after ?? this.#originals.get(path) ?? copy;
        entries.push({ path, planted: copy, meant, passive: !change });
      },
    );
    return entries;
  }
}

/** Tells `originals` what has become of the host's files with several names. */
async function noteOriginals(job: PrefillJob, kept: readonly KeptFile[]): Promise<void> {
  const { earlier, originals } = job;
  for (const change of indexOf(earlier.changes))
    if (isHardLinked(change.before)) originals.vacate(originOf(change));
  await statEach(
    kept.flatMap(({ host, paths }) => paths.map((path) => ({ host, path }))),
    ({ path }) => placeInLayer(job, path),
    ({ host }, copy) => copy && originals.add(copy, host),
  );
}

/** `kept` has only the files with several names on the host. */
export async function prefill(
  given: PrefillJob,
): Promise<{ entries: PrefilledEntry[]; kept: KeptFile[] }> {
  await openSources(given.earlier);
  const named = [...given.layers.roots(), ...given.directories, ...given.files, ...given.hidden];
  const changes = withPlannedIndexed(given.earlier.changes, named, isStandIn);
  const job = { ...given, earlier: { ...given.earlier, changes } };
  const replay = await planReplay({ ...job.earlier, changes: [...indexOf(changes)] });
  const entries = await new Prefiller(job, replay).run();
  const kept = replay.kept.filter(({ stat }) => isHardLinked(stat));
  await noteOriginals(job, kept);
  return { entries, kept };
}
