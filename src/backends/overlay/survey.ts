// Looks at the machine, and works out all that one run needs: what to mount, and what to put into
// the layers beforehand.
import { constants } from 'node:os';
import { WhatifError } from '../../base/errors.js';
import {
  childOf,
  isBelow,
  isWithin,
  isWithinAny,
  parentOf,
  rebase,
  nearestKey,
} from '../../base/paths.js';
import { isMine } from '../../base/platform/user.js';
import { type Change, originOf } from '../../tree/model.js';
import { indexOf, type StreamedSet, withIndexed } from '../../tree/stream.js';
import { statAll } from '../../base/fs/batch.js';
import { projectOf } from '../../base/fs/project.js';
import { isDirectory } from '../../base/fs/stat.js';
import { probePaths } from '../../base/helper/spawn.js';
import type { MountInstruction, Watch } from '../../base/helper/protocol.js';
import { mountOf, type MountTable } from '../../base/platform/mounts.js';
import { quotePath } from '../../base/text/quote.js';
import type { Job, Root } from '../backend.js';
import { findAutomounts } from './automounts.js';
import { findForeign, findPins, type ForeignEntries, type Found } from './rootless/foreign.js';
import { RealHost } from './host.js';
import { type FrozenMount, instructionsFor } from './instructions.js';
import { Layers, unlikelyLayers } from './layers.js';
import { isRemote, planLayout } from './layout.js';
import {
  canonicalPaths,
  namedPaths,
  nearPaths,
  programDirectories,
  usualDirectories,
} from './likely-paths.js';
import type { Part } from './parts.js';
import type { Privilege } from './privilege.js';
import { withoutImpossibleRenames } from './replay.js';
import { sshFilesToOwn } from './rootless/ssh-config.js';
import type { LayerStorage } from './storage.js';
import { sudoTimestampDirectories } from './sudo-timestamps.js';

export interface SurveyInput {
  job: Job;
  helper: string;
  privilege: Privilege;
  mounts: MountTable;
  storage: LayerStorage;
  /** What `searchNearby` finds. */
  nearby: Promise<Found[]>;
}

export interface Survey {
  layers: Layers;
  /** The roots of the layers that lie outside the store. */
  transient: Set<string>;
  instructions: MountInstruction[];
  /** Whether the overlays are to have metacopy: see stubs.ts. */
  hasStubs: boolean;
  /** The changes of earlier runs, in a form that these overlays can show. */
  earlier: StreamedSet;
  /** Host entries to copy into the layers. */
  directories: string[];
  files: string[];
  /** Whether init must look at every call that changes a file. */
  mustWatch: boolean;
  /** Whether the search without root has met a file with several names. */
  hasHardLinks: boolean;
  corrections: Pick<Watch, 'owners' | 'inodes'>;
  hidden: string[];
  /** Paths that are not the scan's business. */
  excluded: string[];
  /** To be added to the command's environment. */
  variables: Record<string, string>;
  /** The places that are read-only only in the sandbox, and the mounts that it lacks, with why. */
  readOnly: [path: string, why: string][];
  missing: [path: string, why: string][];
}

/** Without the paths that lie below another. */
const outermost = (paths: readonly string[]): string[] =>
  paths.filter((path) => !paths.some((other) => isBelow(path, other)));

/** The errno of each remote mount that cannot be used. */
async function findUnusable(
  { job, helper, mounts }: SurveyInput,
  hidden: readonly string[],
): Promise<Map<string, number>> {
  const remote = [...mounts.values()].filter(isRemote).map(({ path }) => path);
  const shown = remote.filter((path) => !isWithinAny(path, hidden));
  const failures = await probePaths(helper, shown);
  const underCwd = nearestKey(job.command.cwd, failures);
  if (underCwd === undefined) return failures;
  const message = `the filesystem at ${quotePath(underCwd)} refuses us or does not answer`;
  throw new WhatifError('NO_SANDBOX', message, { hint: 'Run the command from another directory.' });
}

/** A directory with new metadata is still the host's directory. */
function displacedBy({ changes }: StreamedSet, mounts: MountTable): Set<string> {
  // A plain file matters only if it is another's, or lies beside a mount or the way to one.
  const split = new Set(mounts.keys());
  for (const path of split) split.add(parentOf(path));
  const matters = ({ path, before }: Change): boolean =>
    split.has(parentOf(path)) || (before !== undefined && !isMine(before));
  const displacing = indexOf(withIndexed(changes, matters)).filter(
    ({ kind, after }) => kind !== 'metadata' || !isDirectory(after),
  );
  return new Set(displacing.map(({ path }) => path));
}

/** The writable mounts that a search reads quickly. */
function localMounts(parts: readonly Part[], mounts: MountTable): string[] {
  return parts
    .filter((part) => part.kind === 'overlay' && part.writable && !isRemote(part.mount))
    .map(({ path }) => path)
    .filter((path) => mounts.has(path));
}

/** The files of which the layout gives the command a copy. */
function copiedFiles(part: Part): string[] {
  if (part.kind === 'copy') return [part.path];
  return part.kind === 'stand-in' ? part.copies : [];
}

const hasDeferredFiles = (part: Part): boolean =>
  part.kind === 'stand-in' && Boolean(part.deferred?.length);

/** A stand-in needs the mode of its directory, and the text of its symlinks. */
function pathsToInspect(part: Part): string[] {
  if (part.kind !== 'stand-in') return [];
  const symlinks = part.entries.filter(({ type }) => type === 'symlink');
  return [part.path, ...symlinks.map(({ name }) => childOf(part.path, name))];
}

/** Each directory in a stand-in is a mount, where git would end its search for the repository. */
function variablesFor(parts: readonly Part[]): Record<string, string> {
  const splitsRepository = parts.some(
    (part) => part.kind === 'stand-in' && part.entries.some(({ name }) => name === '.git'),
  );
  return splitsRepository ? { GIT_DISCOVERY_ACROSS_FILESYSTEM: '1' } : {};
}

function chooseTransient(
  layers: Layers,
  storage: LayerStorage,
  likely: () => string[],
): Set<string> {
  if (!storage.isStoreFit) return new Set(layers.roots());
  return storage.isMemoryFit ? unlikelyLayers(layers, likely) : new Set();
}

/** A mount that refuses whatif refuses the bare command too, unless that is another user's. */
function missingMounts(
  { job, mounts }: SurveyInput,
  failures: ReadonlyMap<string, number>,
  excluded: readonly string[],
): Survey['missing'] {
  const missing: Survey['missing'] = findAutomounts(mounts, excluded).map((path) => [
    path,
    'is not mounted yet: name a path there on the command line, and it will be',
  ]);
  for (const [path, errno] of failures) {
    if (errno === constants.errno.ETIMEDOUT)
      missing.push([path, 'did not answer in time: run it again when it does']);
    else if (job.controls.identity.length > 0)
      missing.push([path, 'refuses root: run it without sudo']);
  }
  return missing;
}

/** A frozen project's copy is one directory, in which what is read-only on the host must be so too. */
async function frozenMounts(roots: readonly Root[], mounts: MountTable): Promise<FrozenMount[]> {
  const all: FrozenMount[] = [];
  const isReadOnly = (path: string): boolean => mountOf(path, mounts)?.readOnly === true;
  for (const root of roots) {
    all.push({ ...root, isReadOnly: isReadOnly(root.path) });
    const inner = [...mounts.keys()]
      .filter((path) => isBelow(path, root.path) && isReadOnly(path) !== isReadOnly(parentOf(path)))
      .map((path) => ({
        path,
        directory: rebase(path, root.path, root.directory),
        isReadOnly: isReadOnly(path),
      }));
    // A mount would follow a symlink.
    const copies = await statAll(inner.map(({ directory }) => directory));
    all.push(
      ...inner.filter(({ directory }) => (copies.get(directory)?.type ?? 'symlink') !== 'symlink'),
    );
  }
  return all;
}

export async function survey(input: SurveyInput): Promise<Survey> {
  const { job, privilege, mounts, storage } = input;
  const { command, controls } = job;
  const { cwd } = command;
  const { shared } = controls;
  const privileged = privilege === 'root';

  // What the sandbox leaves out.
  const scratch = storage.scratch === undefined ? [] : [storage.scratch];
  const { frozen = [] } = controls;
  // A frozen project lacks what is hidden in it.
  const isFrozen = (path: string): boolean => frozen.some((root) => isWithin(path, root.path));
  const unseen = [...job.own, ...scratch, ...controls.hidden].filter((path) => !isFrozen(path));
  const hidden = outermost(unseen);
  const failures = await findUnusable(input, hidden);
  const unusable = [...failures.keys()];
  const excluded = [...hidden, ...shared, ...unusable, ...frozen.map(({ path }) => path)];
  const mayLook = (path: string): boolean =>
    !isWithinAny(path, excluded) && mountOf(path, mounts)?.type !== 'autofs';
  // This runs while the helper works on the questions below.
  const sshFiles = privileged
    ? []
    : new Promise((resume) => setImmediate(resume)).then(() => sshFilesToOwn(mayLook));

  const project = projectOf(cwd);

  // What to mount. Root's overlays need no guesses, and no help in showing earlier changes.
  const earlier = await withoutImpossibleRenames(job.earlier, privileged, mounts);
  const guess = (): Record<'usual' | 'named', string[]> => ({
    usual: canonicalPaths(usualDirectories(command), unusable, mounts),
    named: canonicalPaths(namedPaths(command), unusable, mounts),
  });
  const { usual, named } = privileged ? { usual: [], named: [] } : guess();
  const displaced = privileged ? new Set<string>() : displacedBy(earlier, mounts);
  const host = new RealHost(project, mounts);
  const wanted = [cwd, ...usual, ...named, ...shared];
  const layout = { privileged, cwd, hidden, unusable, wanted, displaced };
  const parts = planLayout(mounts, host, layout).filter(({ path }) => !isFrozen(path));
  const layers = new Layers(parts);

  // What overlayfs could not copy up by itself.
  const isLayered = (path: string): boolean =>
    layers.placeOf(path) !== undefined && !isWithinAny(path, excluded);
  const [near, others] = privileged ? [[], []] : [nearPaths(command), programDirectories(command)];
  const search = {
    project,
    nearby: input.nearby,
    cwd,
    usual,
    named,
    near: canonicalPaths(near, unusable, mounts),
    others: canonicalPaths(others, unusable, mounts),
    mounts: localMounts(parts, mounts),
    isLayered,
  };
  const foreign: ForeignEntries = privileged
    ? { directories: [], isAnyChangeable: false, hasHardLinks: false, hasOtherOwners: false }
    : await findForeign(search, host);
  const inspected = parts
    .flatMap(pathsToInspect)
    .filter((path) => mountOf(path, mounts)?.type !== 'autofs');
  const stats = await statAll([...inspected, ...shared, ...foreign.directories]);
  const pinned = (await findPins(stats)).filter((path) => isLayered(path) && !displaced.has(path));

  const transient = chooseTransient(layers, storage, () => [
    ...['/', '/usr', '/var', cwd],
    ...Object.values(guess()).flat(),
    ...indexOf(earlier.changes).flatMap((change) => [change.path, originOf(change)]),
  ]);
  const storeDevice = mountOf(job.directory, mounts)?.device;
  const isApart = (root: string): boolean =>
    transient.has(root) || mountOf(root, mounts)?.device !== storeDevice;
  const overlays = new Map(
    parts.flatMap((part) => (part.kind === 'overlay' ? [[part.path, part]] : [])),
  );
  const hasLargeInodes = (path: string): boolean => {
    const part = overlays.get(layers.rootOf(path));
    return part !== undefined && (!part.writable || isApart(part.path));
  };
  // A private change must outlast its original, and a frozen run commits while it goes on.
  const hasStubs = privilege === 'root' && !job.isPrivate && frozen.length === 0;
  const required = ['/', layers.rootOf(cwd)];
  const owned = await sshFiles;
  const emptied = controls.identity.length > 0 ? sudoTimestampDirectories().filter(mayLook) : [];
  const details = { privilege, transient, required, stats, pinned, owned, emptied, shared, hidden };
  return {
    layers,
    transient,
    instructions: instructionsFor(parts, {
      ...details,
      frozen: await frozenMounts(frozen, mounts),
      scratch: storage.scratch,
      isApart,
      hasStubs,
    }),
    hasStubs,
    corrections: {
      owners: foreign.hasOtherOwners,
      inodes: [project, cwd, ...namedPaths(command)].some(hasLargeInodes),
    },
    earlier,
    directories: foreign.directories,
    files: parts.flatMap(copiedFiles),
    mustWatch: foreign.isAnyChangeable || parts.some(hasDeferredFiles),
    hasHardLinks: foreign.hasHardLinks,
    hidden,
    excluded,
    variables: variablesFor(parts),
    // Init copies any other file when it is changed.
    readOnly: host.tooLarge
      .filter((path) => mounts.has(path))
      .map((path) => [path, 'is a mount of its own, and too large to copy for each run']),
    missing: missingMounts(input, failures, excluded),
  };
}
