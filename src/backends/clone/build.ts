// Builds all that a command needs to run in a clone: the clones, its private directories and its
// environment. At the end, the run's directory holds what a scan needs, even after a kill.
import { join } from 'node:path';
import { isWithin, isWithinAny, rebase } from '../../base/paths.js';
import { SOCKET_NAME, SOCKET_VARIABLE, STORE_VARIABLE } from '../../base/platform/inside.js';
import { withVariables } from '../../base/platform/own-process.js';
import { quotePath } from '../../base/text/quote.js';
import type { Command, Job } from '../backend.js';
import { type MadeClone, makeClone } from './copy/make-clone.js';
import { awaitClockTick } from './copy/record.js';
import { baseOf, linkNeighbours, placeOf, TREE } from './environment/layout.js';
import { hostTempOf } from './environment/temp.js';
import { prepareEnvironment } from './environment/variables.js';
import { findLinkedRepository } from '../../git/layout.js';
import { tryRename } from './kept/take.js';
import { writeManifest } from './manifest-file.js';
import { relocateToClones } from './relocate/to-clone.js';
import {
  type ClonedDirectory,
  manifestFileOf,
  runDirectoryOf,
  type RunSetup,
  writeSetup,
} from './run-files.js';
import { noteUncopied, noteUnfenced } from './scan/notes.js';
import { checkEarlierChanges, isTooWide, refuse } from './scope.js';
import { CloneReader } from './reader.js';

/** The host directories that a run clones. */
export interface CloneTargets {
  scope: string;
  /** The repository of a git worktree, if it is outside the scope. */
  repository: string | undefined;
}

export interface BuiltRun {
  setup: RunSetup;
  /** That of the scope comes first. */
  clones: MadeClone[];
  /** As it is to be started in the clone. */
  command: Command;
  /** The directories that only this run uses, and that the command may write to. */
  own: string[];
}

export const directoriesOf = ({ scope, repository }: CloneTargets): string[] =>
  repository === undefined ? [scope] : [scope, repository];

function withRepository(job: Job, scope: string): CloneTargets {
  const alone = { scope, repository: undefined };
  const repository = findLinkedRepository(scope);
  if (repository === undefined || isTooWide(repository)) return alone;
  const { shared, hidden } = job.controls;
  if (isWithinAny(repository, [scope, ...job.own, ...shared, ...hidden])) return alone;
  // A worktree may lie in its bare repository. One clone then serves for both.
  if (isWithin(scope, repository))
    return job.controls.scope === undefined ? { scope: repository, repository: undefined } : alone;
  const isOnSameDrive = baseOf([scope, repository], false) !== undefined;
  return isOnSameDrive ? { scope, repository } : alone;
}

/** Throws if the sandbox has changes outside of them. */
export function chooseTargets(job: Job, scope: string): CloneTargets {
  const targets = withRepository(job, scope);
  checkEarlierChanges(job, targets.scope, directoriesOf(targets));
  return targets;
}

async function saveManifest({ manifest, manifestFile }: MadeClone): Promise<void> {
  if (manifest.storedIn !== undefined && tryRename(manifest.storedIn, manifestFile)) return;
  await writeManifest(manifestFile, manifest);
}

function storedPartOf({ scope, source, excluded, uncopied }: MadeClone): ClonedDirectory {
  return { scope, source, excluded, uncopied };
}

export async function buildRun(
  job: Job,
  targets: CloneTargets,
  { temp, isFenced }: { temp: string; isFenced: boolean },
): Promise<BuiltRun> {
  const { command, reporter } = job;
  const { scope } = targets;
  const runDirectory = runDirectoryOf(job);
  const directories = directoriesOf(targets);
  const base = baseOf(directories, isFenced) ?? scope;
  const reader = new CloneReader(runDirectory, reporter);
  const cloneOf = (directory: string, index: number): Promise<MadeClone> =>
    makeClone({
      job,
      reader,
      scope: directory,
      source: join(job.run, placeOf(directory, base)),
      manifestFile: manifestFileOf(job, index),
      hasCompanion: directories.length > 1,
    });
  const topOf = ({ source }: MadeClone): string => join(job.directory, source);

  const main = await cloneOf(scope, 0);
  if (!main.manifest.at(command.cwd).copied)
    refuse(
      `cannot enter ${quotePath(command.cwd)}: it is not in the clone`,
      'The current directory must be readable, and not be deleted by an earlier run.',
    );
  const repository =
    targets.repository === undefined ? undefined : await cloneOf(targets.repository, 1);
  const clones = repository ? [main, repository] : [main];
  if (isFenced) for (const clone of clones) linkNeighbours(clone.scope, topOf(clone));

  const cwd = rebase(command.cwd, scope, topOf(main));
  const cache = join(runDirectory, 'cache');
  const places = { scope, clone: topOf(main), cwd, temp, cache, shared: job.controls.shared };
  const withWayOut = withVariables(command.environment, {
    [SOCKET_VARIABLE]: join(temp, SOCKET_NAME),
    [STORE_VARIABLE]: job.store.path,
  });
  const { environment, caches } = prepareEnvironment(withWayOut, places);
  await relocateToClones(job, clones, { caches, isFenced });
  await reader.restoreModes();

  const setup: RunSetup = {
    ...storedPartOf(main),
    repository: repository && storedPartOf(repository),
    notes: [
      ...(isFenced ? [] : [noteUnfenced(scope)]),
      ...noteUncopied(clones.flatMap(({ failed }) => failed)),
    ],
    hidden: job.controls.hidden,
    paths: [
      { inRun: join(runDirectory, TREE), onHost: base },
      { inRun: temp, onHost: hostTempOf(command.environment) },
      ...caches,
    ],
    temp,
  };
  await Promise.all([awaitClockTick(runDirectory, reporter), ...clones.map(saveManifest)]);
  writeSetup(job, setup);
  const own = [...clones.map(topOf), temp, cache];
  return { setup, clones, command: { ...command, cwd, environment }, own };
}
