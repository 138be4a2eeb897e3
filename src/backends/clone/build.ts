// Builds all that a command needs to run in a clone: the clones, its private directories and its
// environment. At the end, the run's directory holds what a scan needs, even after a kill.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import {
  ancestorsOf,
  isBelow,
  isWithin,
  isWithinAny,
  parentOf,
  rebase,
  tailOf,
} from '../../base/paths.js';
import { isWindows } from '../../base/platform/index.js';
import { SOCKET_NAME, SOCKET_VARIABLE, STORE_VARIABLE } from '../../base/platform/inside.js';
import { withVariables } from '../../base/platform/own-process.js';
import { raw } from '../../base/text/bytes.js';
import { quotePath } from '../../base/text/quote.js';
import { originOf } from '../../tree/model.js';
import { flatViewOf } from '../../tree/renames.js';
import type { Command, Job } from '../backend.js';
import { keepingAttributes } from './copy/copier.js';
import { HomePlaces } from './copy/home-places.js';
import { type MadeClone, makeClone } from './copy/make-clone.js';
import { awaitClockTick } from './copy/record.js';
import { leadsToDirectory, linkNeighbours, TREE, treesFor } from './environment/layout.js';
import { hostTempOf } from './environment/temp.js';
import { leadToClone } from './environment/variables.js';
import { hostLinkAbove } from './host-links.js';
import { tryRename } from './kept/take.js';
import { writeManifest } from './manifest-file.js';
import { CloneReader } from './reader.js';
import { linkNamedDirectories } from './relocate/names.js';
import type { PathPair } from './relocate/path-map.js';
import { findCodexSessions, GitConfiguration, linkedDotfiles } from './relocate/settings.js';
import { relocateToClones } from './relocate/to-clone.js';
import { cloneOf, type CloneRoot, outermost, placesIn, TOOL_VARIABLES } from './roots.js';
import { runDirectoryOf, type RunSetup, writeSetup } from './run-files.js';
import { noteUncopied, noteUnfenced } from './scan/notes.js';
import { refuse } from './scope.js';

export interface BuiltRun {
  setup: RunSetup;
  /** In the order of the roots. */
  clones: MadeClone[];
  /** The clones that lie in no other, and so hold all. */
  tops: PathPair[];
  /** As it is to be started in the clone. */
  command: Command;
  /** The directories that only this run uses, and that the command may write to. */
  own: string[];
}

export interface Circumstances {
  temp: string;
  isFenced: boolean;
  /** Whether what was left out can still be copied while the command runs. */
  copiesLate: boolean;
}

const CACHE = 'cache';

/** What no budget may leave out: these paths, those of earlier changes, and all above them. */
async function neededPaths(job: Job, paths: readonly string[]): Promise<Set<string>> {
  const { own, controls, earlier } = job;
  const changes = [...earlier.changes, ...(await flatViewOf(earlier))];
  const changed = changes.flatMap((change) => [change.path, originOf(change), change.linkTo ?? '']);
  const needed = new Set<string>();
  for (const path of [...paths, ...own, ...controls.shared, ...controls.hidden, ...changed]) {
    needed.add(path);
    for (const above of ancestorsOf(path)) {
      if (needed.has(above)) break;
      needed.add(above);
    }
  }
  return needed;
}

/** Gives the place in the run of any host path below one of the trees' bases. */
const mirrorIn =
  (trees: readonly PathPair[]) =>
  (path: string): string | undefined => {
    const tree = trees.find(({ onHost }) => isWithin(path, onHost));
    return tree && rebase(path, tree.onHost, tree.inRun);
  };

async function makeClones(
  job: Job,
  roots: readonly CloneRoot[],
  { mirror, git, reader, copiesLate }: Circumstances & Tools,
): Promise<MadeClone[]> {
  const paths = roots.map(({ path }) => path);
  const homes = roots.filter(({ kind }) => kind === 'home').map(({ path }) => path);
  const settings = [...git.files.keys(), ...homes.flatMap(linkedDotfiles)];
  const needed = await neededPaths(job, [...paths, ...settings]);
  const named = placesIn(job.command.environment, TOOL_VARIABLES);
  const privateCaches = copiesLate ? undefined : join(runDirectoryOf(job), CACHE);

  const clones: MadeClone[] = [];
  for (const [index, root] of roots.entries()) {
    const { path: scope, kind, hasCompanion = false } = root;
    const top = mirror(scope) ?? scope;
    if (kind === 'frozen') {
      await keepingAttributes(parentOf(top), async () => job.lendFrozen?.(scope, top));
      continue;
    }
    const request = {
      job,
      reader,
      scope,
      source: tailOf(top, job.directory),
      manifestFile: join(runDirectoryOf(job), `manifest-${index}.jsonl`),
      hasCompanion,
      isGuarded: copiesLate,
      inner: outermost(paths.filter((path) => isBelow(path, scope))),
      part:
        kind === 'whole'
          ? undefined
          : { places: new HomePlaces(root, named), needed, privateCaches },
    };
    clones.push(await keepingAttributes(parentOf(top), () => makeClone(request)));
  }
  return clones;
}

interface Tools {
  mirror: (path: string) => string | undefined;
  git: GitConfiguration;
  reader: CloneReader;
}

/** A document that was left out is better used by its real path: `find` follows no symlink. */
function isForCommand(clones: readonly MadeClone[], path: string): boolean {
  const clone = cloneOf(clones, path);
  if (!clone || isWithinAny(path, clone.excluded)) return false;
  const link = clone.places && hostLinkAbove(clone.manifest, path);
  return link === undefined || clone.places?.purposeOf(link) !== 'document';
}

async function saveManifest({ manifest, manifestFile }: MadeClone): Promise<void> {
  if (manifest.storedIn !== undefined && tryRename(manifest.storedIn, manifestFile)) return;
  await writeManifest(manifestFile, manifest);
}

export async function buildRun(
  job: Job,
  roots: readonly CloneRoot[],
  circumstances: Circumstances,
): Promise<BuiltRun> {
  const { temp, isFenced } = circumstances;
  const { cwd, environment } = job.command;
  const runDirectory = runDirectoryOf(job);
  const cache = join(runDirectory, CACHE);
  const paths = roots.map(({ path }) => path);
  const trees = treesFor(paths, runDirectory);
  const mirror = mirrorIn(trees);
  const git = new GitConfiguration(environment);
  const reader = new CloneReader(runDirectory, job.reporter);

  const clones = await makeClones(job, roots, { ...circumstances, mirror, git, reader });
  const frozen = roots.filter(({ kind }) => kind === 'frozen').map(({ path }) => path);
  const pairOf = (onHost: string): PathPair => ({ inRun: mirror(onHost) ?? onHost, onHost });
  const canEnter = isWithinAny(cwd, frozen)
    ? leadsToDirectory(pairOf(cwd).inRun)
    : cloneOf(clones, cwd)?.manifest.at(cwd).copied;
  if (!canEnter)
    refuse(
      `cannot enter ${quotePath(cwd)}: it is not in the clone`,
      'The current directory must be readable, and not be deleted by an earlier run.',
    );
  const tops = outermost(paths).map(pairOf);
  const main = pairOf(paths.findLast((path) => isWithin(cwd, path)) ?? cwd);
  if (isFenced && !isWindows) linkNeighbours(outermost(paths), join(runDirectory, TREE));
  const leftOut = clones.flatMap((clone) => clone.caches);
  for (const path of [cache, ...leftOut.map(({ inRun }) => inRun)]) mkdirSync(raw(path), 0o700);

  const closed = [...job.own, ...job.controls.hidden, ...job.controls.shared];
  const isInFrozen = (path: string): boolean =>
    isWithinAny(path, frozen) && !isWithinAny(path, closed);
  const locate = (path: string): string | undefined =>
    isInFrozen(path) || isForCommand(clones, path) ? mirror(path) : undefined;
  const { command, caches } = leadToClone(job.command, {
    locate,
    tops: [main.inRun, ...tops.map(({ inRun }) => inRun)],
    temp,
    cache,
    shared: job.controls.shared,
  });
  const { texts, variables } = git.translate({ locate, mirror }, cache);
  await relocateToClones(job, clones, {
    others: [...caches, ...frozen.map(pairOf)],
    isFenced,
    texts,
    records: job.controls.profile === 'codex' ? findCodexSessions(clones, environment) : [],
  });
  await linkNamedDirectories(command, cwd);
  await reader.restoreModes();
  command.environment = withVariables(command.environment, {
    ...variables,
    [SOCKET_VARIABLE]: join(temp, SOCKET_NAME),
    [STORE_VARIABLE]: job.store.path,
  });

  const setup: RunSetup = {
    roots: clones.map(({ scope, source, excluded, uncopied, inner, manifestFile }) => {
      const manifestName = tailOf(manifestFile, runDirectory);
      return { scope, source, excluded, uncopied, inner, manifestName };
    }),
    notes: [
      ...(isFenced ? [] : [noteUnfenced(outermost(paths))]),
      ...noteUncopied(clones.flatMap(({ failed }) => failed)),
    ],
    hidden: job.controls.hidden,
    paths: [...trees, { inRun: temp, onHost: hostTempOf(environment) }, ...caches, ...leftOut],
    temp,
  };
  await Promise.all([awaitClockTick(runDirectory, job.reporter), ...clones.map(saveManifest)]);
  writeSetup(job, setup);
  return { setup, clones, tops, command, own: [...tops.map(({ inRun }) => inRun), temp, cache] };
}
