// One run of a command behind overlays: fills and mounts the layers, launches, and scans.
import { closeSync, type Stats } from 'node:fs';
import { join } from 'node:path';
import { perform } from '../../fs/batch.js';
import { flushAlong } from '../../fs/flush.js';
import { type Operation, optional } from '../../fs/operations.js';
import type { Prepared, Running, Scanned } from '../backend.js';
import { rememberSelinuxModes } from '../selinux/overlay.js';
import type * as Collect from './collect.js';
import { Init } from './init.js';
import type { LayerRecord } from './layers.js';
import { type OverlayManifest, type PrefilledEntry, writeManifest } from './manifest.js';
import { prefill } from './prefill.js';
import { MARKS } from './privilege.js';
import { survey, type SurveyInput } from './survey.js';

/** For a scan after whatif was killed. */
const LOST_LAYERS_NOTE =
  'this machine has many mounts, and any changes on those far from the project are lost';

/** How the live view must read an upper layer. */
const LAYER_TRAITS = {
  isCopy: false,
  // A whiteout is a character device.
  marksDeletion: (entry: Pick<Stats, 'isCharacterDevice'>): boolean => entry.isCharacterDevice(),
  // The scan knows a directory that was only touched by its three equal times, and listing it would
  // move its atime.
  mustNotList: ({ atimeMs, mtimeMs, ctimeMs }: Stats): boolean =>
    atimeMs === ctimeMs && mtimeMs === ctimeMs,
};

const loadScan = (): Promise<typeof Collect> => import('./collect.js');

/** Layers that lie together in one directory. */
interface LayerGroup {
  directory: string;
  records: LayerRecord[];
}

export class OverlayRun implements Prepared {
  readonly backend = 'overlay';
  readonly showsLiveHost = true;
  readonly holdsEarlier: boolean;
  readonly #init: Init;
  readonly #stored: LayerGroup;
  #transient: LayerGroup | undefined;
  #prefilled: PrefilledEntry[] = [];
  #excluded: string[] = [];
  #notes: string[] = [];
  #stageFd: number | undefined;
  #scratch: string | undefined;
  #restoreSelinuxModes: (() => void) | undefined;
  #stopFlushing: (() => void) | undefined;

  /** Starts init, which makes its namespaces while `prepare` plans. */
  constructor(private readonly input: SurveyInput) {
    const { job, helper, privilege, storage } = input;
    this.holdsEarlier = storage.isStoreFit;
    this.#scratch = storage.scratch;
    this.#stored = { directory: join(job.directory, job.run), records: [] };
    this.#init = new Init(helper, privilege, this.#stored.directory, job);
  }

  async prepare(): Promise<void> {
    const { job, privilege, storage } = this.input;
    const found = await survey(this.input);
    const { layers, transient } = found;
    this.#excluded = found.excluded;
    this.#notes = found.notes;
    this.#stored.records = layers.records.filter(({ path }) => !transient.has(path));
    const transientDirectory = transient.size > 0 ? await this.#openTransient() : undefined;
    if (transientDirectory !== undefined) {
      const records = layers.records.filter(({ path }) => transient.has(path));
      this.#transient = { directory: transientDirectory, records };
    }

    await perform(
      this.#layerDirectories().map(({ directory }): Operation => ['mkdir', `${directory}.work`]),
    );
    this.#prefilled = await prefill({
      ...found,
      directoryOf: (root) =>
        this.#transient && transient.has(root) ? this.#transient.directory : this.#stored.directory,
      marks: MARKS[privilege],
      canLink: storage.isStoreFit,
      monitor: job.reporter,
    });
    await this.#init.mount(found.instructions);

    if (storage.isStoreFit) {
      const manifest = this.#manifestOf(this.#stored);
      if (this.#transient) manifest.notes.push(LOST_LAYERS_NOTE);
      writeManifest(job, manifest);
    }
  }

  launch(): Promise<Running> {
    const { job, storage } = this.input;
    this.#restoreSelinuxModes = rememberSelinuxModes();
    const running = this.#init.launch();
    if (job.toCommit && storage.isStoreFit) this.#stopFlushing = flushAlong(job.directory);
    const watched = this.#layerDirectories().map((layer) => ({ ...layer, ...LAYER_TRAITS }));
    // While the command runs, we have nothing else to do.
    setImmediate(() => void loadScan());
    return Promise.resolve({ ...running, watched });
  }

  async scan(): Promise<Scanned> {
    const { collectStored, collectTransient, joinScans, withLabelWarnings } = await loadScan();
    const { job } = this.input;
    const { linkedInodes } = this.#init;
    const stored = await collectStored(this.#manifestOf(this.#stored), job, linkedInodes);
    let scanned: Scanned = { ...stored, isFresh: true };
    if (this.#transient) {
      const manifest = this.#manifestOf(this.#transient);
      const { directory } = this.#transient;
      scanned = joinScans(scanned, await collectTransient(manifest, job, linkedInodes, directory));
    }
    await this.#init.gone();
    await this.removeScratch();
    return withLabelWarnings(scanned, job);
  }

  /** What this misses, the next run that needs a scratch directory removes. */
  async removeScratch(): Promise<void> {
    const scratch = this.#scratch;
    this.#scratch = undefined;
    if (scratch !== undefined) await perform([optional(['remove', scratch])]);
  }

  close(): void {
    this.#stopFlushing?.();
    this.#init.close();
    if (this.#stageFd !== undefined) closeSync(this.#stageFd);
    this.#stageFd = undefined;
    this.#restoreSelinuxModes?.();
  }

  /** The directory for the layers that lie outside the store. */
  async #openTransient(): Promise<string> {
    if (this.#scratch !== undefined) return this.#scratch;
    this.#stageFd = await this.#init.openStage();
    return `/proc/${process.pid}/fd/${this.#stageFd}`;
  }

  /** Each layer's directory, with the host path that it lies over. */
  #layerDirectories(): { directory: string; path: string }[] {
    const groups = this.#transient ? [this.#stored, this.#transient] : [this.#stored];
    return groups.flatMap(({ directory, records }) =>
      records.map(({ name, path }) => ({ directory: `${directory}/${name}`, path })),
    );
  }

  #manifestOf({ records }: LayerGroup): OverlayManifest {
    return {
      privilege: this.input.privilege,
      layers: records,
      prefilled: this.#prefilled,
      excluded: this.#excluded,
      notes: [...this.#notes, ...this.#init.notes],
    };
  }
}
