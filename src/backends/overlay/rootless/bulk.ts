// Copies up a large file or tree of the host that the command renames: see native/overlay/bulk.h.
// The copy is made beside the layer, and enters it by one rename. A directory is opaque there, so
// overlayfs takes it for a new one, which it can rename.
import { constants } from 'node:os';
import { setTimeout } from 'node:timers/promises';
import { systemError } from '../../../base/errors.js';
import { perform, removeTree, statPath, walk } from '../../../base/fs/batch.js';
import type { Operation } from '../../../base/fs/operations.js';
import { isClosed, isDirectory, isHardLinked, type Stat } from '../../../base/fs/stat.js';
import { isWithin, rebase } from '../../../base/paths.js';
import type { ProgressMonitor } from '../../../base/progress.js';
import { progressBesideCommand } from '../../../base/terminal/sharing.js';
import { type Placement, writeTree } from '../../../tree/write.js';
import type { Job } from '../../backend.js';
import { type LayerTarget, placeInLayer } from '../layers.js';
import { isForeign } from './foreign.js';
import { findRedirects, rememberTree, type RenamedTree } from './renamed-trees.js';

const { ENOTSUP } = constants.errno;
const ACTIVITY = 'Copying what the command moves';
/** So often, init looks whether the command still waits. */
const ANSWER_WITHIN_MS = 100;
/** With fewer entries, their share says little of how far the copy has come. */
const FEWEST_FOR_A_SHARE = 100;
const READ_AND_ENTER = 0o500;
const YES = Buffer.from('y').toString('hex');

/** Init knows how to keep another owner or a hard link, one entry at a time. */
function isPlain(stat: Stat): boolean {
  // A walk finds a directory empty that it may not read.
  const isReadable = !isDirectory(stat) || (stat.mode & READ_AND_ENTER) === READ_AND_ENTER;
  return isReadable && !isForeign(stat) && !isHardLinked(stat) && stat.type !== 'device';
}

interface Copy {
  path: string;
  /** What the command renames it to. Empty if it is only a part of that. */
  to: string;
  /** Where it is made, and where it goes in the layer. */
  draft: string;
  place: string;
  stop: AbortController;
}

let draftCount = 0;

export class BulkCopier {
  #latest: (Copy & { done: Promise<void> }) | undefined;
  #isUnderWay = false;
  readonly #trees: RenamedTree[] = [];
  readonly #progress: ProgressMonitor['progress'];

  constructor(
    private readonly target: LayerTarget,
    private readonly excluded: readonly string[],
    { command, reporter }: Job,
  ) {
    this.#progress = command.stdio[2] === 2 ? progressBesideCommand(reporter) : undefined;
  }

  /** False if it is still under way: init then asks again, or cancels. A failure changes nothing. */
  async copyUp(path: string, to: string): Promise<boolean> {
    if (!this.#isUnderWay) {
      const { layers, directoryOf } = this.target;
      const draft = `${directoryOf(layers.rootOf(path))}/draft-${draftCount++}`;
      const place = placeInLayer(this.target, path);
      const copy = { path, to, draft, place, stop: new AbortController() };
      this.#latest = { ...copy, done: this.#copy(copy).finally(() => this.showCount(0)) };
    }
    this.#isUnderWay = false;
    const patience = setTimeout(ANSWER_WITHIN_MS, true, { ref: false });
    this.#isUnderWay = (await Promise.race([this.#latest?.done, patience])) === true;
    return !this.#isUnderWay;
  }

  /** Stops the latest copy, or takes it out of the layer again. */
  async cancel(): Promise<void> {
    if (!this.#latest) return;
    const { draft, place, stop, done } = this.#latest;
    this.#isUnderWay = false;
    stop.abort();
    const [{ status }] = await Promise.allSettled([done]);
    if (status === 'rejected') return;
    await perform([
      ['move', place, draft],
      ['remove', draft],
    ]);
  }

  readonly findRedirects = (): Promise<[string, string][]> =>
    findRedirects(this.#trees, this.target);

  /** For the files that init copies itself. 0 ends the display. */
  showCount(files: number): void {
    this.#progress?.(files > 0 ? ACTIVITY : '', files, 0);
  }

  /** Empty unless the command sees just what the host has there. */
  async #list({ path: top, draft, place }: Copy): Promise<Placement[]> {
    const placements: Placement[] = [];
    if (this.excluded.some((path) => isWithin(path, top)) || (await statPath(place))) return [];
    await walk([top], {}, ({ path, stat }) => {
      placements.push({ path, stat, file: path, to: rebase(path, top, draft) });
    });
    return placements;
  }

  async #copy(copy: Copy): Promise<void> {
    const { path, to, draft, place, stop } = copy;
    const placements = await this.#list(copy);
    const [top] = placements;
    // A directory that is closed cannot be moved into another.
    if (!top || isClosed(top.stat) || !placements.every(({ stat }) => isPlain(stat)))
      throw systemError(ENOTSUP, 'copy', path);

    const total = placements.length < FEWEST_FOR_A_SHARE ? 0 : placements.length;
    try {
      await writeTree(placements, {
        make: (placement) => this.#make(placement, placement === top),
        monitor: { signal: stop.signal, progress: this.#progress, activity: ACTIVITY, total },
      });
      const tree = to ? await rememberTree(placements, to) : undefined;
      await perform([['move', draft, place]]);
      if (tree) this.#trees.push(tree);
    } catch (error) {
      await removeTree(draft);
      throw error;
    }
  }

  /** With the marks that overlayfs would have set. Without root, it leaves an origin empty. */
  #make({ path, to, stat }: Placement, isTop: boolean): Operation[] {
    const { marks } = this.target;
    const operations: Operation[] = [['copy', path, to]];
    if (stat.type === 'file') operations.push(['setxattr', to, `${marks}origin`, '']);
    else if (isTop) operations.push(['setxattr', to, `${marks}opaque`, YES]);
    return operations;
  }
}
