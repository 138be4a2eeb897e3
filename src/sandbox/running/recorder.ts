// Makes the checkpoints of a running sandbox. Each reads only what has changed since the last.
import type { LiveView, PathSet, Preview, PreviewRequest } from '../../backends/live-view.js';
import { ancestorsOf, childOf, parentOf } from '../../base/paths.js';
import { sleep } from '../../base/progress.js';
import { recordBases } from '../../conflict/bases.js';
import { originOf } from '../../tree/model.js';
import { ChangeCollector, indexOf, type StreamedSet } from '../../tree/stream.js';
import type { Listing } from '../../tree/listing.js';
import { sizeBetween, type StepSize } from '../checkpoints/difference.js';
import { storeStep, withCheckpoint } from '../checkpoints/record.js';
import { emptySnapshot, type Snapshot, snapshotOf } from '../checkpoints/snapshot.js';
import { applyStep, filesOf, loadStored, provenanceOf, type Step } from '../checkpoints/steps.js';
import type { StoredSandbox } from '../stored-sandbox.js';
import { perform } from '../../base/fs/batch.js';
import { KERNEL_TICK_MS } from '../../base/fs/clock.js';
import { sameStamp } from '../../base/fs/stat.js';
import { NO_TIMELINE, type Timeline } from '../../store/timeline.js';
import { findUnchanged, listRoots } from './tracker.js';

/** How the command's files were when they equalled the head checkpoint. */
interface Known {
  listings: Listing[];
  renames: ReadonlyMap<string, string>;
}

/** A checkpoint whose files are written, and that the timeline does not have yet. */
export interface Draft {
  id: string;
  step: Step;
  known: Known;
}

/** Whether a path is outside all of `leftOut`. It is asked about many, mostly in order. */
function coverageOf(leftOut: PathSet | undefined): (path: string) => boolean {
  if (!leftOut) return () => true;
  const isParentCovered = new Map<string, boolean>();
  /** Most paths begin as the one before did, with a directory that is left out. */
  let passed = '\0';
  return (path) => {
    if (path.startsWith(passed)) return false;
    const parent = parentOf(path);
    let isCovered = isParentCovered.get(parent);
    if (isCovered === undefined) {
      isCovered = ![parent, ...ancestorsOf(parent)].some((above) => leftOut.has(above));
      isParentCovered.set(parent, isCovered);
    }
    if (!isCovered) passed = childOf(parent, '');
    return isCovered && !leftOut.has(path);
  };
}

/**
 * While the host may still have the old versions. Those that an earlier checkpoint knew stay known.
 */
async function addDigests(next: Snapshot, base: Snapshot): Promise<void> {
  const changes = new ChangeCollector(next.changes.spoolPlace);
  for (const change of next.changes.values()) {
    const known = base.changes.get(change.path);
    const isSameOld = known?.before && change.before && sameStamp(known.before, change.before);
    if (isSameOld && known.base?.digest !== undefined) {
      const digest = change.base?.digest ?? known.base.digest;
      next.changes.add({ ...change, base: { ...change.base, digest } });
    } else if (change.before?.type === 'file') {
      changes.push(change);
    }
  }
  const recorded = await recordBases({
    directory: next.directory,
    changes: changes.finish(),
    times: [],
  });
  for (const change of recorded ?? []) next.changes.add(change);
}

function sizeOfStep(base: Snapshot, step: Step): Promise<StepSize> {
  const from = emptySnapshot(base.directory);
  const to = emptySnapshot(base.directory);
  for (const change of step.changes) to.changes.add(change);
  for (const path of [...to.changes.keys(), ...step.removedPaths]) {
    const change = base.changes.get(path);
    if (change) from.changes.add(change);
  }
  return sizeBetween(from, to, false);
}

export class Recorder {
  #head: { number: number; snapshot: Promise<Snapshot> } | undefined;
  #known: Known | undefined;
  #warnings: string[];

  constructor(
    private readonly stored: StoredSandbox,
    private readonly view: LiveView,
    private readonly since: number,
  ) {
    this.#warnings = stored.state.commitWarnings ?? [];
  }

  get #timeline(): Timeline {
    return this.stored.state.timeline ?? NO_TIMELINE;
  }

  /** What the head checkpoint holds. */
  head(): Promise<Snapshot> {
    const { head: number } = this.#timeline;
    if (this.#head?.number !== number) {
      const loaded = loadStored(this.stored.directory, this.#timeline, number);
      this.#head = { number, snapshot: loaded.then(({ snapshot }) => snapshot) };
    }
    return this.#head.snapshot;
  }

  /**
   * Call before the launch, if the sandbox then equals its head. The first checkpoint is then quick
   * too.
   */
  async startFromHead({ changes }: StreamedSet): Promise<void> {
    const listings = await listRoots(this.view.roots, undefined, undefined);
    const renamed = indexOf(changes).filter(({ kind }) => kind === 'renamed');
    const renames = new Map(renamed.map((change) => [change.path, originOf(change)]));
    this.#known = { listings, renames };
    await sleep(KERNEL_TICK_MS);
  }

  /** Call when whatif itself has changed the files. */
  forget(): void {
    this.#known = undefined;
  }

  /** The command must be paused. */
  async draft(request: PreviewRequest): Promise<Draft> {
    const nextTick = sleep(KERNEL_TICK_MS + 1);
    const known = this.#known;
    const { roots } = this.view;
    const listings = await listRoots(roots, known?.listings, this.since);
    const found = known && findUnchanged(roots, known.listings, listings);
    const unchanged = known && found && { ...found, renames: known.renames };
    const draft = await this.view.preview({ ...request, unchanged }, async (preview) => ({
      ...(await this.#store(preview)),
      known: { listings, renames: preview.renames },
    }));
    // From then on, no write can leave a stamp as it is.
    await nextTick;
    return draft;
  }

  async #store(preview: Preview): Promise<{ id: string; step: Step }> {
    const base = await this.head();
    const covers = coverageOf(preview.leftOut);
    const next = await snapshotOf(preview.set, preview.relocated);
    for (const path of next.changes.keys()) if (!covers(path)) next.changes.delete(path);
    for (const [key, [, path]] of next.details) if (!covers(path)) next.details.delete(key);
    await addDigests(next, base);

    // A part of the changes cannot tell that an earlier warning no longer holds.
    const earlierWarnings = preview.leftOut ? this.#warnings : [];
    this.#warnings = [...new Set([...earlierWarnings, ...(preview.commitWarnings ?? [])])];
    const { state } = this.stored;
    const provenance = {
      ...provenanceOf(state),
      notes: preview.notes,
      commitWarnings: this.#warnings,
    };
    const { nextNumber: number } = this.#timeline;
    return storeStep(next, { base, number, provenance, covers, copy: this.view.copy, monitor: {} });
  }

  /** Gives the checkpoint's number. */
  async enter({ id, step, known }: Draft, text: string): Promise<number> {
    const snapshot = await this.head();
    const size = await sizeOfStep(snapshot, step);
    const timeline = withCheckpoint(this.#timeline, { text, step: id, ...size });
    this.stored.write({ ...this.stored.state, timeline });
    applyStep(snapshot, step);
    this.#head = { number: timeline.head, snapshot: Promise.resolve(snapshot) };
    this.#known = known;
    return timeline.head;
  }

  /** Like `enter`, but gives the head's number if that holds the same. */
  async enterIfNew(draft: Draft, text: string): Promise<number> {
    const { changes, removedPaths } = draft.step;
    if (changes.length + removedPaths.length > 0) return this.enter(draft, text);
    await perform(filesOf(this.stored.directory, draft.id).map((file) => ['remove', file]));
    return this.#timeline.head;
  }
}
