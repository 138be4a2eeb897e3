// One run of a command behind overlays: fills and mounts the layers, launches, and scans.
import { closeSync, type Stats } from 'node:fs';
import { join } from 'node:path';
import { ALL_PEERS } from '../../base/access.js';
import type { Disturbance } from '../../base/disturbance.js';
import { WhatifError } from '../../base/errors.js';
import { canonical, isWithin, isWithinAny, nearestKey } from '../../base/paths.js';
import { perform } from '../../base/fs/batch.js';
import { flushAlong } from '../../base/fs/flush.js';
import { type Operation, optional } from '../../base/fs/operations.js';
import type { AssistEvent, AssistReply, MountInstruction } from '../../base/helper/protocol.js';
import { quotePath } from '../../base/text/quote.js';
import type { Running, Scanned } from '../backend.js';
import type { Prepared } from '../interface.js';
import { checkUnfenced } from '../unfenced.js';
import type { LiveView } from '../live-view.js';
import { rememberSelinuxModes } from '../selinux/overlay.js';
import { isBorrowing } from '../../tree/model.js';
import { indexOf, type StreamedSet } from '../../tree/stream.js';
import type { Assistant } from './rootless/assistant.js';
import type * as Collect from './collect.js';
import { Init } from './init.js';
import { KERNEL_SETTINGS, mayChangeKernelSettings } from './kernel-settings.js';
import type { LayerRecord, LayerTarget } from './layers.js';
import { namedPaths } from './likely-paths.js';
import { type OverlayManifest, type PrefilledEntry, writeManifest } from './manifest.js';
import { prefill } from './prefill.js';
import { MARKS } from './privilege.js';
import type { KeptFile } from './replay.js';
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

/** With so many changes, the unmount waits so long: it would take a core from the review. */
const LONG_REVIEW = { changes: 20_000, ms: 1000 };

const loadScan = (): Promise<typeof Collect> => import('./collect.js');

/** Layers that lie together in one directory. */
interface LayerGroup {
  directory: string;
  records: LayerRecord[];
}

export class OverlayRun implements Prepared {
  readonly backend = 'overlay';
  readonly showsLiveHost = true;
  readonly isFenced = true;
  readonly holdsEarlier: boolean;
  namedPaths: string[] = [];
  readonly #init: Init;
  readonly #stored: LayerGroup;
  #transient: LayerGroup | undefined;
  #prefilled: PrefilledEntry[] = [];
  #toIndex: KeptFile[] = [];
  #target: LayerTarget | undefined;
  readonly #assistants: Assistant[] = [];
  /** Whether the search for foreign entries may have missed one, which init would not catch. */
  #mayHaveMissed = false;
  #sharedMemoryFd: number | undefined;
  #variables: Record<string, string> = {};
  #instructions: MountInstruction[] = [];
  #excluded: string[] = [];
  #stageFd: number | undefined;
  #scratch: string | undefined;
  #isReviewLong = false;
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
    this.#init.corrections = found.corrections;
    for (const [path, why] of found.readOnly) this.#init.readOnly.set(path, why);
    for (const [path, why] of found.missing) this.#init.missing.set(path, why);
    // To look into a mount that is missing may wait for its server.
    const closed = [...this.#init.missing.keys(), ...found.excluded];
    if (privilege === 'root' && mayChangeKernelSettings(job.command, closed))
      for (const path of KERNEL_SETTINGS) this.#init.readOnly.set(path, 'belongs to the kernel');
    this.namedPaths = namedPaths(job.command)
      .filter((path) => !isWithinAny(path, closed))
      .map((path) => canonical(path));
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
    const { originals } = this.#init;
    const borrows = found.hasStubs && indexOf(found.earlier.changes).some(isBorrowing);
    const stubs = borrows
      ? await (await import('./replay-stubs.js')).replayStubs(target)
      : undefined;
    const { entries, kept } = await prefill({
      ...found,
      ...target,
      originals,
      plant: stubs?.plant,
      monitor: job.reporter,
    });
    this.#prefilled = entries;
    this.#toIndex = privilege === 'root' ? kept : [];
    const standIns = privilege === 'user' ? findStandIns(this.#prefilled) : [];
    const isWatching = found.mustWatch || standIns.some(needsWatching);
    this.#mayHaveMissed = privilege === 'user' && !isWatching;
    this.#instructions = [...found.instructions, ...instructionsForStandIns(standIns, isWatching)];
    await this.#init.mount(this.#instructions);
    if (this.#init.lacksMetacopy) await stubs?.fill();
    await this.#checkSupervision();
    // To stop each removal takes time, so that is done only where hard links have been seen.
    const mayMeetLinks = isWatching || found.hasHardLinks || kept.length > 0;
    if (privilege === 'user' && this.#init.watch.supervised)
      originals.sees = mayMeetLinks ? 'all' : 'moves';
    // For a project in /dev/shm, that is a layer like any other, and does not end with the run.
    if (!layers.records.some(({ path }) => isWithin(path, '/dev/shm')))
      this.#sharedMemoryFd = this.#init.openSharedMemory();
    await reveal(standIns, target);
    this.#target = target;
    this.#variables = found.variables;

    if (storage.isStoreFit) this.#writeManifest();
  }

  async #checkSupervision(): Promise<void> {
    const { job } = this.input;
    const { noNetwork, peers, trace } = job.controls;
    if (this.#init.whyUnsupervised === undefined) return;
    const gap = `system calls cannot be supervised here (${this.#init.whyUnsupervised})`;
    if (trace)
      throw new WhatifError('NO_SANDBOX', `-t is not possible: ${gap}`, { hint: 'Leave it out.' });
    if (noNetwork || peers.includes(ALL_PEERS)) return;
    const reason = `nothing keeps the command from the servers on this machine: ${gap}`;
    await checkUnfenced(job, reason, 'With -x or --allow-host, it needs no supervision.');
    this.#init.notes.add(
      'there was no fence: what the command did to any server is real, and not listed',
    );
  }

  readonly explainRefusal: Prepared['explainRefusal'] = (path) => {
    const place = nearestKey(path, this.#init.readOnly) ?? path;
    const why = `since ${quotePath(place)} ${this.#init.readOnly.get(place)}`;
    return { path, why: `${why}: let a path through for real with --share` };
  };

  #writeManifest(): void {
    const manifest = this.#manifestOf(this.#stored);
    if (this.#transient) manifest.notes.push(LOST_LAYERS_NOTE);
    writeManifest(this.input.job, manifest);
  }

  async launch(): Promise<Running> {
    const { job, storage } = this.input;
    // Only now, since this marks the files of earlier runs, and so makes them this run's.
    if (this.#toIndex.length > 0) {
      const { reindex } = await import('./reindex.js');
      await reindex(this.#toIndex, this.#target as LayerTarget);
    }
    this.#restoreSelinuxModes = rememberSelinuxModes();
    // First, since it counts from the free space that it finds.
    if (job.toCommit && storage.isStoreFit) this.#stopFlushing = flushAlong(job.directory);
    const running = this.#init.launch(this.#variables, this.#newAssist());
    // The commit will rename the directory, and the copies are far quicker to remove if unwritten.
    this.#init.onLargeRename = this.#stopFlushing;
    const watched = this.#layerDirectories().map((layer) => ({ ...layer, ...LAYER_TRAITS }));
    // While the command runs, we have nothing else to do.
    setImmediate(() => void loadScan());
    return { ...running, watched };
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

  async scan(): Promise<Scanned<StreamedSet>> {
    const { collectStored, collectTransient, joinScans, withLabelWarnings } = await loadScan();
    const { job } = this.input;
    const found = await Promise.all(this.#assistants.map(({ bulk }) => bulk.findRedirects()));
    const redirects = found.flat();
    const stored = await collectStored({ ...this.#manifestOf(this.#stored), redirects }, job);
    let scanned: Scanned<StreamedSet> = { ...stored, isFresh: true };
    if (this.#transient) {
      const manifest = { ...this.#manifestOf(this.#transient), redirects };
      const { directory } = this.#transient;
      scanned = joinScans(scanned, await collectTransient(manifest, job, directory));
    }
    const disturbances = await this.#disturbancesOf(scanned);
    this.#isReviewLong = !job.toCommit && scanned.set.changes.length > LONG_REVIEW.changes;
    await this.#init.gone();
    await this.removeScratch();
    return withLabelWarnings({ ...scanned, disturbances }, job);
  }

  /** What this misses, the next run that needs a scratch directory removes. */
  async removeScratch(): Promise<void> {
    const scratch = this.#scratch;
    this.#scratch = undefined;
    if (scratch !== undefined) await perform([optional(['remove', scratch])]);
  }

  close(): void {
    this.#stopFlushing?.();
    this.#init.close(this.#isReviewLong ? LONG_REVIEW.ms : 0);
    for (const fd of [this.#stageFd, this.#sharedMemoryFd]) if (fd !== undefined) closeSync(fd);
    this.#stageFd = this.#sharedMemoryFd = undefined;
    this.#restoreSelinuxModes?.();
  }

  async #disturbancesOf({ set, disturbances = [] }: Scanned<StreamedSet>): Promise<Disturbance[]> {
    const { findMissed, findMovedAway } = await loadScan();
    const all = [...this.#init.disturbances, ...disturbances];
    if (this.#sharedMemoryFd !== undefined) {
      const sharedMemory = `/proc/${process.pid}/fd/${this.#sharedMemoryFd}`;
      all.push(...(await findMovedAway(set.changes, sharedMemory, '/dev/shm')));
    }
    if (!this.#mayHaveMissed) return all;
    const prefilled = new Set(this.#prefilled.map(({ path }) => path));
    const isPrepared = (path: string): boolean =>
      prefilled.has(path) || isWithinAny(path, this.#excluded);
    return [...all, ...(await findMissed(this.#layerDirectories(), isPrepared))];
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
        assistant = new Assistant(
          target,
          this.#prefilled,
          this.#excluded,
          this.#init.disturbances,
          this.input.job,
        );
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
      originals: this.#init.originals.record,
      unflagged: [...this.#init.unflagged],
      excluded: this.#excluded,
      notes: [...this.input.storage.notes, ...this.#init.notes],
    };
  }
}
