// The frozen project of a sandbox, for whoever holds the lock. It has its manifests in memory, so
// all that works on one sandbox shares one.
import { join } from 'node:path';
import { FrozenProject, placeOf } from '../../backends/frozen/project.js';
import { release } from '../../backends/frozen/release.js';
import { describe, WhatifError } from '../../base/errors.js';
import { statPath } from '../../base/fs/batch.js';
import { isDirectory } from '../../base/fs/stat.js';
import type { Reporter } from '../../base/progress.js';
import { childOf } from '../../base/paths.js';
import { CREDENTIAL_NAMES } from '../../base/secrets/known.js';
import { quotePath } from '../../base/text/quote.js';
import { type GitStart, readGitStart } from '../../git/start.js';
import { isInStore } from '../../store/catalog.js';
import { childrenOf } from '../../tree/listing.js';
import type { StoredSandbox } from '../stored-sandbox.js';

const projects = new WeakMap<StoredSandbox, FrozenProject | undefined>();

export function setProject(stored: StoredSandbox, project: FrozenProject | undefined): void {
  projects.set(stored, project);
}

/** Undefined before its first frozen run, and after a commit of all its changes. */
export function projectIn(stored: StoredSandbox): FrozenProject | undefined {
  if (!projects.has(stored)) projects.set(stored, FrozenProject.open(stored.directory));
  return projects.get(stored);
}

/** Another process may have used it since we last had the lock. */
export function reloadProject(stored: StoredSandbox): FrozenProject | undefined {
  projects.delete(stored);
  return projectIn(stored);
}

/** Gives the project's clone. `label` is what to call the sandbox. */
export function openForEditor({ store, directory, state }: StoredSandbox, label: string): string {
  const project = FrozenProject.open(directory);
  const [root] = project?.roots ?? [];
  if (project && root) {
    project.markOpened();
    return join(directory, placeOf(root.path));
  }
  const place = isInStore(store, directory) ? `--name ${label}` : `-N ${label}`;
  const [problem, flag] = state.frozen
    ? ['has been committed, and has no project until its next run', '']
    : ['is not frozen, so no directory holds its project', ' --frozen'];
  throw new WhatifError('REFUSED', `the sandbox ${label} ${problem}`, {
    hint: `To freeze the project as it is now: whatif ${place}${flag} true`,
  });
}

/** Call before the sandbox is removed, or when it is to be frozen anew by its next run. */
export async function releaseProject(stored: StoredSandbox, { notice }: Reporter): Promise<void> {
  try {
    const project = projects.get(stored) ?? reloadProject(stored);
    if (project) await release(project, stored.store);
  } catch (error) {
    // A sandbox must be removable whatever its state, and a kept clone is only a cache.
    notice?.(`the frozen project's clone is not kept for later: ${describe(error)}`);
  }
  projects.set(stored, undefined);
}

/** --hide-secrets searches the host, and so misses a secret that only the frozen project still has. */
export async function checkNoLostSecret(stored: StoredSandbox): Promise<void> {
  for (const { manifest } of (await projectIn(stored)?.clones()) ?? []) {
    const secrets = manifest.copies
      .directories()
      .flatMap(({ path, entry }) =>
        [...childrenOf(entry)]
          .filter(
            ([name, { stat }]) =>
              stat.type === 'file' && CREDENTIAL_NAMES.test(`/${name.toLowerCase()}`),
          )
          .map(([name]) => childOf(path, name)),
      );
    for (const path of secrets) {
      if (await statPath(path)) continue;
      const message = `cannot hide ${quotePath(path)}: the project was frozen with it, and the host has it no more`;
      throw new WhatifError('USAGE', message, { hint: 'Use a new sandbox.' });
    }
  }
}

/** Where HEAD stands in the clone, since the host's may have moved while that was made. */
export async function gitStartOf(
  project: FrozenProject,
  cwd: string,
): Promise<GitStart | undefined> {
  const onHost = readGitStart(cwd, undefined);
  if (!onHost) return undefined;
  const { workTree } = onHost;
  // In a linked work tree, the clone's `.git` leads to the host's repository.
  const git = (await project.host()).versionAt(childOf(workTree, '.git'));
  const inClone = isDirectory(git?.stat) && readGitStart(project.locate(workTree) ?? '', undefined);
  return inClone ? { ...inClone, workTree } : onHost;
}
