// Freezes a project: makes its clone, from the kept one where there is one, and its originals.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf, WhatifError } from '../../base/errors.js';
import { removeTree } from '../../base/fs/batch.js';
import { projectOf } from '../../base/fs/project.js';
import { isWithin, isWithinAny } from '../../base/paths.js';
import { mountOf, readMounts } from '../../base/platform/mounts.js';
import { raw } from '../../base/text/bytes.js';
import { quotePath } from '../../base/text/quote.js';
import { findLinkedRepository } from '../../git/layout.js';
import { View } from '../../base/stream.js';
import { originOf } from '../../tree/model.js';
import { FROZEN } from '../../tree/originals.js';
import type { Job } from '../backend.js';
import { type MadeClone, makeClone } from '../clone/copy/make-clone.js';
import { awaitClockTick } from '../clone/copy/record.js';
import { currentConditions } from '../clone/kept/catalog.js';
import { takeKeptOriginals, tryRename } from '../clone/kept/take.js';
import { writeManifest } from '../clone/manifest-file.js';
import { CloneReader } from '../clone/reader.js';
import { findGitIndexes } from '../clone/relocate/git-files.js';
import { noteUncopied } from '../clone/scan/notes.js';
import { isTooWide } from '../clone/scope.js';
import { completeOriginals } from './originals.js';
import { FrozenProject, manifestFileIn, placeOf } from './project.js';
import { fitIndexes } from './copies.js';

/** The project cannot be frozen. The command could run without that. */
export class Unfreezable extends WhatifError {
  constructor(scope: string, reason: string, wayOut: string) {
    const hint = `${wayOut}, or leave --frozen out.`;
    super('NO_SANDBOX', `cannot freeze ${quotePath(scope)}: ${reason}`, { hint });
  }
}

const FREEZE_LESS = 'Give a smaller --scope, leave a large directory out with --hide';
const FIND_SPACE = 'Free some space (whatif gc removes kept clones), set WHATIF_HOME';

/** The project, and the repository of a git worktree. */
function chooseScopes({ command: { cwd }, controls, own, directory }: Job): string[] {
  const given = [controls.scope, controls.preferredScope];
  const scope = given.find((path) => path !== undefined && isWithin(cwd, path)) ?? projectOf(cwd);
  if (isTooWide(scope) || isWithinAny(cwd, own)) {
    const reason = isTooWide(scope) ? 'it holds a whole home directory' : "it is whatif's own";
    throw new Unfreezable(scope, reason, "Run the command from a project's directory");
  }
  const mounts = readMounts();
  const isNoexec = (path: string): boolean =>
    mountOf(path, mounts)?.options.includes('noexec') === true;
  if (isNoexec(directory) && !isNoexec(scope))
    throw new Unfreezable(scope, "the store's filesystem lets no program run", 'Set WHATIF_HOME');
  const repository = findLinkedRepository(scope);
  const elsewhere = [scope, ...own, ...controls.shared, ...controls.hidden];
  if (repository === undefined || isTooWide(repository) || isWithinAny(repository, elsewhere))
    return [scope];
  // A worktree may lie in its bare repository.
  return isWithin(scope, repository) ? [repository] : [scope, repository];
}

/** The clone's refusals are worded for the clone backend. */
function asUnfreezable(error: unknown, scope: string): unknown {
  if (codeOf(error) === 'ENOSPC' || codeOf(error) === 'EDQUOT')
    return new Unfreezable(scope, 'there is not enough space for two copies of it', FIND_SPACE);
  if (!(error instanceof WhatifError) || error.code !== 'NO_SANDBOX') return error;
  const reason = error.message.replace(`cannot clone ${quotePath(scope)}: `, '');
  return new Unfreezable(scope, reason, reason.includes('space') ? FIND_SPACE : FREEZE_LESS);
}

/** A kept clone that was right as it was brings its manifest along. */
function keepManifests(clones: readonly MadeClone[]): void {
  for (const { manifest, manifestFile } of clones) {
    const isTaken = manifest.storedIn !== undefined && tryRename(manifest.storedIn, manifestFile);
    manifest.storedIn = isTaken ? manifestFile : undefined;
  }
}

async function makeClones(job: Job, scopes: readonly string[]): Promise<MadeClone[]> {
  const { directory, reporter, controls } = job;
  const folder = join(directory, FROZEN);
  // What is shared may not be so in a later run, so it is frozen like the rest.
  const freezing: Job = {
    ...job,
    run: FROZEN,
    earlier: { directory, changes: [], times: [] },
    controls: { ...controls, shared: [] },
  };
  const reader = new CloneReader(folder, reporter);
  const clones: MadeClone[] = [];
  for (const [index, scope] of scopes.entries()) {
    const request = {
      job: freezing,
      reader,
      scope,
      source: placeOf(scope),
      manifestFile: manifestFileIn(directory, index),
      hasCompanion: scopes.length > 1,
    };
    clones.push(
      await makeClone(request).catch((error: unknown) => {
        throw asUnfreezable(error, scope);
      }),
    );
  }
  keepManifests(clones);
  const hasOriginals = await takeKeptOriginals(scopes[0] ?? '', directory);
  const outdated = clones.filter(({ isUpToDate }) => !isUpToDate);
  if (!hasOriginals || outdated.length > 0) await completeOriginals(directory, clones, reporter);
  const indexes = outdated.flatMap(({ manifest }) => findGitIndexes(manifest));
  await fitIndexes(directory, clones, indexes);
  await reader.restoreModes();
  return clones;
}

async function saveManifest({ manifest, manifestFile }: MadeClone): Promise<void> {
  if (manifest.storedIn === undefined) await writeManifest(manifestFile, manifest);
}

/** Throws `Unfreezable` with the reason, and leaves nothing behind then. */
export async function freeze(job: Job): Promise<FrozenProject> {
  const { directory, reporter } = job;
  const folder = join(directory, FROZEN);
  const scopes = chooseScopes(job);
  await removeTree(folder);
  mkdirSync(raw(folder), 0o700);
  try {
    const clones = await makeClones(job, scopes);
    await Promise.all([awaitClockTick(folder, reporter), ...clones.map(saveManifest)]);
    const roots = clones.map(({ scope, source, excluded, uncopied, size, racy, closed }) => {
      return { scope, source, excluded, uncopied, size, racy, closed };
    });
    const record = {
      since: job.since,
      conditions: currentConditions(),
      roots,
      notes: noteUncopied(clones.flatMap(({ failed }) => failed)),
      hiddenLater: [],
      mountPoints: [],
      committed: [],
      isBehind: !!View.of(job.earlier.changes).find((change) =>
        [change.path, originOf(change)].some((path) => isWithinAny(path, scopes)),
      ),
      isAsKept: clones.every(({ isUpToDate }) => isUpToDate),
    };
    const project = new FrozenProject(directory, record, clones);
    project.update({});
    return project;
  } catch (error) {
    await removeTree(folder);
    throw error instanceof Unfreezable ? error : asUnfreezable(error, scopes[0] ?? '');
  }
}
