// One run of a command behind overlays: fills and mounts the layers, launches, and scans.
import { closeSync, type Stats } from 'node:fs';
import { join } from 'node:path';
import { isWithinAny } from '../../base/paths.js';
import { perform } from '../../base/fs/batch.js';
import { flushAlong } from '../../base/fs/flush.js';
import { type Operation, optional } from '../../base/fs/operations.js';
import type { AssistEvent, AssistReply, MountInstruction } from '../../base/helper/protocol.js';
import { quotePath } from '../../base/text/quote.js';
import type { Prepared, Running, Scanned } from '../backend.js';
import type { LiveView } from '../live-view.js';
import { rememberSelinuxModes } from '../selinux/overlay.js';
import type { Assistant } from './rootless/assistant.js';
import type * as Collect from './collect.js';
import { searchFurther } from './rootless/foreign.js';
import { Init } from './init.js';
import type { LayerTarget } from './layer-writer.js';
import type { LayerRecord } from './layers.js';
import { type OverlayManifest, type PrefilledEntry, writeManifest } from './manifest.js';
import { prefill } from './prefill.js';
import { MARKS } from './privilege.js';
import {
  findStandIns,
  instructionsForStandIns,
  needsWatching,
  reveal,
} from './rootless/stand-ins.js';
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
  #target: LayerTarget | undefined;
  readonly #assistants: Assistant[] = [];
  /**
   * Where the search for foreign entries may have missed one. Empty if init would have caught it.
   */
  #unwatched: string[] = [];
  #variables: Record<string, string> = {};
  #instructions: MountInstruction[] = [];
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
    const target: LayerTarget = {
      layers,
      earlier: found.earlier,
      directoryOf: (root) =>
        this.#transient && transient.has(root) ? this.#transient.directory : this.#stored.directory,
      marks: MARKS[privilege],
      canLink: storage.isStoreFit,
    };
    this.#prefilled = await prefill({ ...found, ...target, monitor: job.reporter });
    const standIns = privilege === 'user' ? findStandIns(this.#prefilled) : [];
    const isWatching = found.mustWatch || standIns.some(needsWatching);
    if (privilege === 'user' && !isWatching) this.#unwatched = found.searched;
    this.#instructions = [...found.instructions, ...instructionsForStandIns(standIns, isWatching)];
    await this.#init.mount(this.#instructions);
    await reveal(standIns, target);
    this.#target = target;
    this.#variables = found.variables;

    if (storage.isStoreFit) this.#writeManifest();
  }

  #writeManifest(): void {
    const manifest = this.#manifestOf(this.#stored);
    if (this.#transient) manifest.notes.push(LOST_LAYERS_NOTE);
    writeManifest(this.input.job, manifest);
  }

  launch(): Promise<Running> {
    const { job, storage } = this.input;
    this.#restoreSelinuxModes = rememberSelinuxModes();
    const running = this.#init.launch(this.#variables, this.#newAssist());
    if (job.toCommit && storage.isStoreFit) this.#stopFlushing = flushAlong(job.directory);
    // The commit will rename the directory, and the copies are far quicker to remove if unwritten.
    this.#init.onLargeRename = this.#stopFlushing;
    const watched = this.#layerDirectories().map((layer) => ({ ...layer, ...LAYER_TRAITS }));
    // While the command runs, we have nothing else to do.
    setImmediate(() => void loadScan());
    return Promise.resolve({ ...running, watched });
  }

  async liveView(): Promise<LiveView> {
    const { liveViewOf } = await import('./live-view.js');
    const { job, privilege, storage } = this.input;
    const transient = this.#transient;
    return liveViewOf({
      job,
      privilege,
      init: this.#init,
      roots: this.#layerDirectories(),
      instructions: this.#instructions,
      variables: this.#variables,
      newAssist: () => this.#newAssist(),
      manifests: () => ({
        stored: this.#manifestOf(this.#stored),
        transient: transient && [this.#manifestOf(transient), transient.directory],
      }),
      setPrefilled: (entries) => {
        this.#prefilled = entries;
        if (storage.isStoreFit) this.#writeManifest();
      },
    });
  }

  async scan(): Promise<Scanned> {
    const { collectStored, collectTransient, joinScans, withLabelWarnings } = await loadScan();
    const { job } = this.input;
    const { linkedInodes } = this.#init;
    if (this.#init.hasFailed) await this.#noteMissedEntry();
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

  async #noteMissedEntry(): Promise<void> {
    const prefilled = new Set(this.#prefilled.map(({ path }) => path));
    const isPrepared = (path: string): boolean =>
      prefilled.has(path) || isWithinAny(path, this.#excluded);
    const missed = await searchFurther(this.#unwatched, isPrepared);
    if (missed === undefined) return;
    this.#notes.push(
      `if the command failed with "Value too large for defined data type": ${quotePath(missed)} ` +
        'has another owner or group, or lies in a directory that has. Name it on the command line',
    );
  }

  /**
   * One for init, and one for each command that joins. Each waits for a reply before it asks again.
   */
  #newAssist(): (request: AssistEvent) => Promise<AssistReply> {
    let assistant: Assistant | undefined;
    return async (request) => {
      if (!assistant) {
        const { Assistant } = await import('./rootless/assistant.js');
        const target = this.#target as LayerTarget;
        assistant = new Assistant(target, this.#prefilled, this.#excluded, this.#init.notes);
        this.#assistants.push(assistant);
      }
      const reply = await assistant.carryOut(request);
      // For those that join later.
      reply.kinds?.forEach((kind, index) => {
        this.#instructions.push({ name: 'track', target: reply.paths?.[index] ?? '', kind });
      });
      return reply;
    };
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
      unmarked: this.#assistants.flatMap(({ unmarked }) => unmarked),
      excluded: this.#excluded,
      notes: [...this.#notes, ...this.#init.notes],
    };
  }
}
