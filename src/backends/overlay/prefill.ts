// Fills the layers before they are mounted: with the changes of earlier runs, with whiteouts for
// what is hidden, and with copies of what overlayfs could not copy up by itself.
import { codeOf } from '../../base/errors.js';
import { comparePaths, nearestKey, parentOf } from '../../base/paths.js';
import type { ProgressMonitor } from '../../base/progress.js';
import { hasHostSource, sourceOf } from '../../tree/model.js';
import { toHostPaths } from '../../tree/renames.js';
import { openSources } from '../../tree/sources.js';
import { modeOfCopy } from '../../tree/stand-in.js';
import { perform, performEach, removeTree, statAll, statEach } from '../../base/fs/batch.js';
import { type Operation, setMtime } from '../../base/fs/operations.js';
import { isClosed, isDirectory, type Stat } from '../../base/fs/stat.js';
import { isRootUser, mayEnter } from '../../base/platform/user.js';
import { isForeign } from './rootless/foreign.js';
import { type LayerTarget, LayerWriter } from './layer-writer.js';
import type { PrefilledEntry } from './manifest.js';
import { planReplay, type Replay } from './replay.js';

export interface PrefillJob extends LayerTarget {
  /** Host entries to copy. The directories above them come along. */
  directories: readonly string[];
  files: readonly string[];
  hidden: readonly string[];
  monitor: ProgressMonitor;
}

class Prefiller {
  /** The host entries that the layers get copies of, by their path in the sandbox. */
  readonly #originals = new Map<string, Stat>();
  readonly #files: ReadonlySet<string>;
  readonly #writer: LayerWriter;
  /** Where an entry is on the host, which differs in a directory that an earlier run renamed. */
  readonly #hostPath: (path: string) => string;
  /** At and below these, earlier runs have taken the host's entries out of sight. */
  readonly #covering: ReadonlySet<string>;

  constructor(
    private readonly job: PrefillJob,
    private readonly replay: Replay,
  ) {
    this.#files = new Set(job.files);
    this.#writer = new LayerWriter(job, replay);
    this.#hostPath = toHostPaths(job.earlier.changes);
    const replacing = [...replay.present.values()].filter(({ kind }) => kind !== 'metadata');
    this.#covering = new Set([...replay.whiteouts, ...replacing.map(({ path }) => path)]);
  }

  async run(): Promise<PrefilledEntry[]> {
    const { present, linked } = this.replay;
    const whiteouts = [...this.replay.whiteouts, ...(await this.#findHidden())];
    const fromHost = await this.#inspectOriginals(this.#wantedFromHost(whiteouts));
    const paths = [...fromHost, ...present.keys()].sort(comparePaths);

    await this.#createAll(paths);
    await performEach([...linked], ([path, change]) => [
      ['link', this.#writer.placeOf(change.path), this.#writer.placeOf(path)],
    ]);
    await perform(whiteouts.map((path) => ['whiteout', this.#writer.placeOf(path)]));
    await this.#restoreTimesAndModes(paths);
    return this.#record(fromHost);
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

  #create(path: string): Operation[] {
    const change = this.replay.present.get(path);
    if (change) return this.#writer.replayChange(change);
    const original = this.#originals.get(path);
    if (original) return [this.#writer.copy(this.#hostPath(path), path, original)];
    // The host has lost this directory, just now or since an earlier run made changes in it.
    const place = this.#writer.placeOf(path);
    return [
      ['mkdir', place],
      ['chmod', place, 0o755],
    ];
  }

  /** In a busy directory such as /tmp, an entry may be gone by the time that it is copied. */
  async #createAll(paths: readonly string[]): Promise<void> {
    try {
      const monitor = { ...this.job.monitor, activity: 'Preparing' };
      await performEach(paths, (path) => this.#create(path), monitor);
    } catch (error) {
      const vanished = paths.find((path) => this.#isMissingOriginal(path, error));
      if (vanished === undefined) throw error;
      this.#originals.delete(vanished);
      await removeTree(this.#writer.placeOf(vanished));
      // A file is left out, and a directory is made anew.
      const next = paths.indexOf(vanished) + (this.#files.has(vanished) ? 1 : 0);
      await this.#createAll(paths.slice(next));
    }
  }

  #isMissingOriginal(path: string, error: unknown): boolean {
    const isMissing = codeOf(error) === 'ENOENT' || codeOf(error) === 'ESTALE';
    if (!isMissing || !this.#originals.has(path)) return false;
    return error instanceof Error && 'path' in error && error.path === this.#hostPath(path);
  }

  /** What an earlier run has moved is not at its path on the host. */
  #modeOf(path: string, stat: Stat): number {
    const change = this.replay.present.get(path);
    if (change?.kind !== 'added') return modeOfCopy(this.#hostPath(path), stat);
    return hasHostSource(change) ? modeOfCopy(sourceOf(this.job.earlier, change), stat) : stat.mode;
  }

  /** The deepest first: filling a directory sets its mtime, and needs it open. */
  async #restoreTimesAndModes(paths: readonly string[]): Promise<void> {
    const { changes, times } = this.job.earlier;
    // The host's directories in which an earlier run added or removed entries keep their new mtime.
    const retimed = new Set(changes.map(({ path }) => parentOf(path)));
    for (const { path } of times) retimed.delete(path);

    await performEach(paths.toReversed(), (path) => {
      const change = this.replay.present.get(path);
      const stat = change?.after ?? this.#originals.get(path);
      if (!stat) return [];
      const operations: Operation[] = [];
      if (isDirectory(stat) && (change || !retimed.has(path))) {
        operations.push(setMtime(this.#writer.placeOf(path), stat));
      }
      const mode = this.#modeOf(path, stat);
      if (mode !== stat.mode || isClosed(stat)) {
        operations.push(['chmod', this.#writer.placeOf(path), mode]);
      }
      return operations;
    });
  }

  /** Notes how each copy came out, so that the scan can tell what the command did to it. */
  async #record(fromHost: readonly string[]): Promise<PrefilledEntry[]> {
    const { present } = this.replay;
    // Without root, an earlier change that belongs to another user or group is a stand-in too.
    const foreign = isRootUser ? [] : [...present.values()].filter(({ after }) => isForeign(after));
    const entries: PrefilledEntry[] = [];
    await statEach(
      [...fromHost, ...foreign.map(({ path }) => path)],
      (path) => this.#writer.placeOf(path),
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

export async function prefill(job: PrefillJob): Promise<PrefilledEntry[]> {
  await openSources(job.earlier);
  return new Prefiller(job, await planReplay(job.earlier)).run();
}
