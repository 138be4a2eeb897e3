// The overlay backend while its command runs. What overlayfs does when entries come and go beneath
// it is undefined, so a rewind goes through the mounts. Only groups and ACLs are set in the layers.
import { closeSync, constants, fstatSync, openSync, statSync } from 'node:fs';
import { WhatifError } from '../../base/errors.js';
import { ancestorsOf, childOf, nearestKey, tailOf } from '../../base/paths.js';
import { statEach } from '../../base/fs/batch.js';
import type {
  AssistEvent,
  AssistReply,
  JoinRequest,
  MountInstruction,
} from '../../base/helper/protocol.js';
import { withVariables } from '../../base/platform/own-process.js';
import { type ChangeSet, sourceOf } from '../../tree/model.js';
import type { Job, Running } from '../backend.js';
import type {
  Files,
  KnownDirectory,
  LiveView,
  PathSet,
  Placed,
  Preview,
  Rewrite,
  Root,
  Unchanged,
} from '../live-view.js';
import { load } from '../../tree/stream.js';
import { Overflow } from '../scan/overflow.js';
import { joinScans, withLabelWarnings } from './collect.js';
import { isForeign } from './rootless/foreign.js';
import type { Init } from './init.js';
import { hostPathOf } from './instructions.js';
import type { OverlayManifest, PrefilledEntry } from './manifest.js';
import type { Privilege } from './privilege.js';
import { scanLayers, type ScannedLayers } from './scan.js';

/** What the view needs of its `OverlayRun`. */
export interface RunParts {
  job: Job;
  privilege: Privilege;
  init: Init;
  roots: Root[];
  /** All that init has been told of the mounts and the stand-ins. */
  instructions: readonly MountInstruction[];
  variables: Record<string, string>;
  newAssist(): (request: AssistEvent) => Promise<AssistReply>;
  /** The layers in the store, and those elsewhere with their directory. */
  manifests(): { stored: OverlayManifest; transient?: [OverlayManifest, string] | undefined };
  setPrefilled(entries: PrefilledEntry[]): void;
}

const withAbsoluteSources = (set: ChangeSet): ChangeSet => ({
  ...set,
  changes: set.changes.map((change) =>
    change.source === undefined || change.borrowed
      ? change
      : { ...change, source: sourceOf(set, change) },
  ),
});

async function scanAll(
  run: RunParts,
  leftOut?: PathSet,
  unlisted: readonly KnownDirectory[] = [],
): Promise<Preview & Pick<ScannedLayers, 'hasIndexedFiles'>> {
  const { directory, run: name, since, wasAbsent } = run.job;
  const { stored, transient } = run.manifests();
  const site = { since, wasAbsent, monitor: {}, leftOut, unlisted, isPreview: true };
  // What is left out is dropped from the trees, so all must be in those.
  const overflow = leftOut ? undefined : new Overflow(directory);
  const first = await scanLayers(stored, { ...site, directory, prefix: `${name}/`, overflow });
  const second =
    transient && (await scanLayers(transient[0], { ...site, directory: transient[1], prefix: '' }));
  const all = second
    ? joinScans(first, { ...second, set: withAbsoluteSources(load(second.set)) })
    : first;
  return {
    ...withLabelWarnings(all, run.job),
    relocated: [],
    leftOut,
    renames: new Map([...first.renames, ...(second?.renames ?? [])]),
    hasIndexedFiles: first.hasIndexedFiles || second?.hasIndexedFiles === true,
  };
}

const areEqual = (a: ReadonlyMap<string, string>, b: ReadonlyMap<string, string>): boolean =>
  a.size === b.size && [...a].every(([key, value]) => b.get(key) === value);

/**
 * A renamed directory, and a write through a hard link, change what is meant by parts of the layers
 * that nothing has touched. So every rename must be read, and a new one or a link needs all.
 */
async function preview(run: RunParts, unchanged: Unchanged | undefined): Promise<Preview> {
  if (unchanged) {
    const { paths, directories, renames } = unchanged;
    const aboveRenames = new Set([...renames.keys()].flatMap((path) => [...ancestorsOf(path)]));
    const leftOut = { has: (path: string) => paths.has(path) && !aboveRenames.has(path) };
    const unlisted = directories.filter(({ path }) => leftOut.has(path) || !paths.has(path));
    const part = await scanAll(run, leftOut, unlisted);
    if (!part.hasIndexedFiles && areEqual(part.renames, unchanged.renames)) return part;
  }
  return scanAll(run);
}

function helperOf({ helperPid }: Running): number {
  if (helperPid === undefined) throw new WhatifError('FAILED', 'the sandbox has ended');
  return helperPid;
}

/** Gives the function that finds a host path's place in its upper layer. */
function layerLocator({ roots }: RunParts): (path: string) => string {
  const layers = new Map(roots.map(({ path, directory }) => [path, directory]));
  return (path) => {
    const root = nearestKey(path, layers) ?? '/';
    const directory = layers.get(root) ?? '';
    return root === path ? directory : childOf(directory, tailOf(path, root));
  };
}

/** The helper shares the sandbox's mounts, so its root is the command's. */
function openFiles(run: RunParts, running: Running): Files {
  const fd = openSync(`/proc/${helperOf(running)}/root`, constants.O_DIRECTORY);
  // Were this the host's root, a rewind would change the user's own files.
  if (fstatSync(fd).dev === statSync('/').dev) {
    closeSync(fd);
    throw new WhatifError('FAILED', "cannot reach the sandbox's own root");
  }
  return {
    locate: (path) => `/proc/${process.pid}/fd/${fd}${path}`,
    locateInLayer: run.privilege === 'user' ? layerLocator(run) : undefined,
    close: () => closeSync(fd),
  };
}

/** A layer cannot be rid of an entry again. So the host's version comes back as a stand-in. */
async function noteRewrite(run: RunParts, rewrite: Rewrite): Promise<void> {
  const { paths, placed, newDirectories } = rewrite;
  const replaced = new Set([...placed, ...newDirectories].map(({ path }) => path));
  // A stand-in for a directory is still that, since its attributes were set in place.
  const entries = run
    .manifests()
    .stored.prefilled.filter(
      ({ path, planted }) =>
        !replaced.has(path) && (planted.type === 'directory' || !paths.has(path)),
    );
  const lacksItsIds = ({ meant }: Placed): boolean => run.privilege === 'user' && isForeign(meant);
  const standIns = [
    ...placed.filter((entry) => entry.isHostVersion || lacksItsIds(entry)),
    ...newDirectories.filter(lacksItsIds),
  ];
  const inLayer = layerLocator(run);
  await statEach(
    standIns,
    ({ path }) => inLayer(path),
    ({ path, meant, isHostVersion }, planted) => {
      if (planted) entries.push({ path, planted, meant, passive: isHostVersion });
    },
  );
  const { originals } = run.init;
  for (const path of paths) originals.vacate(path);
  await statEach(
    placed.filter(({ hostFile }) => hostFile !== undefined),
    ({ path }) => inLayer(path),
    ({ hostFile }, copy) => copy && originals.add(copy, hostFile as string),
  );
  run.setPrefilled(entries);
}

function joinRequest({ job, privilege, instructions }: RunParts, running: Running): JoinRequest {
  const overlays = instructions.filter((each) => each.name === 'overlay');
  const tracked = instructions.filter((each) => each.name === 'track');
  return {
    name: 'join',
    pid: helperOf(running),
    userNamespace: privilege === 'user',
    ownNetwork: job.controls.noNetwork,
    overlays: overlays.map(
      ({ volume, split, target }) => `${volume} ${Number(split)} ${hostPathOf(target)}`,
    ),
    tracked: tracked.map(({ kind, target }) => `${kind} ${hostPathOf(target)}`),
    watch: instructions.some(({ name }) => name === 'watch'),
  };
}

export function liveViewOf(run: RunParts): LiveView {
  const { command, controls } = run.job;
  return {
    roots: run.roots,
    command: { ...command, environment: withVariables(command.environment, run.variables) },
    copy: 'copyown',
    preview: async ({ unchanged }, use) => use(await preview(run, unchanged)),
    hostPathOf: (path) => path,
    openFiles: (running) => openFiles(run, running),
    noteRewrite: (rewrite) => noteRewrite(run, rewrite),
    ticket: (running) => ({
      backend: 'overlay',
      identity: controls.identity,
      watch: run.init.watch,
      request: joinRequest(run, running),
    }),
    serveJoined(reply) {
      const assist = run.newAssist();
      return (event) => {
        if (event.event === 'assist') void assist(event).then(reply);
        else run.init.receive(event, reply);
      };
    },
  };
}
