// Takes a scope's kept clone out of the store, for one run. A rename does that, so of two runs at
// the same time only one gets it, and a run that is killed leaves no half-updated clone behind.
import { renameSync } from 'node:fs';
import { join } from 'node:path';
import * as v from 'valibot';
import { attempt } from '../../../base/errors.js';
import { removeTree } from '../../../base/fs/batch.js';
import { readJson } from '../../../base/fs/json.js';
import type { Store } from '../../../store/home.js';
import { raw } from '../../../base/text/bytes.js';
import { FROZEN, originalsIn } from '../../../tree/originals.js';
import { CLOSED_COPIES, type StoredClosedCopies, suits } from '../copy/closed.js';
import type { TreeSize } from '../copy/limits.js';
import { readManifest } from '../manifest-file.js';
import type { CloneManifest } from '../manifest.js';
import { currentConditions, idOf, readDescription } from './catalog.js';

/** The files in a kept clone's directory, besides its description. */
export const keptFiles = (
  directory: string,
): Record<'tree' | 'manifest' | 'racy' | 'closed' | 'originals', string> => ({
  tree: join(directory, 'tree'),
  manifest: join(directory, 'manifest.jsonl'),
  racy: join(directory, 'racy.json'),
  closed: join(directory, 'closed.json'),
  // Only if it was last a frozen project.
  originals: join(directory, 'originals'),
});

export interface PreviousClone {
  /** Where the clone is. The last command has run in it, so it may differ from its manifest. */
  tree: string;
  manifest: CloneManifest;
  size: TreeSize;
  closed: StoredClosedCopies;
}

/** False if it fails, for whatever reason: whatif can always do without a kept clone. */
export function tryRename(from: string, to: string): boolean {
  try {
    renameSync(raw(from), raw(to));
    return true;
  } catch {
    return false;
  }
}

const takenIn = (runDirectory: string, scope: string): string =>
  join(runDirectory, `previous-${idOf(scope)}`);

/** Moves it into the run's directory. Undefined if there is none, or it cannot be trusted. */
export async function takeKeptClone(
  store: Store,
  scope: string,
  runDirectory: string,
  isGuarded: boolean,
): Promise<PreviousClone | undefined> {
  const directory = takenIn(runDirectory, scope);
  if (!tryRename(store.at('clones', idOf(scope)), directory)) return undefined;
  const description = readDescription(directory);
  if (description?.scope !== scope || description.conditions !== currentConditions())
    return undefined;

  const files = keptFiles(directory);
  const closed = attempt(() => readJson(files.closed));
  if (!v.is(CLOSED_COPIES, closed) || !suits(closed, isGuarded)) return undefined;
  // A kept clone is only a cache, so one that cannot be read is made anew.
  const manifest = await readManifest(files.manifest, scope).catch(() => undefined);
  const racy = attempt(() => readJson(files.racy));
  if (!manifest || !Array.isArray(racy)) return undefined;
  for (const path of racy) {
    const entry = manifest.host.at(String(path));
    if (entry) entry.isRacy = true;
  }
  return { tree: files.tree, manifest, size: description, closed };
}

/**
 * Call once a sandbox's frozen project has its clone. Gives it the originals that were kept with
 * that, and removes what else is left of the kept clone. False if there were none.
 */
export async function takeKeptOriginals(scope: string, sandbox: string): Promise<boolean> {
  const directory = takenIn(join(sandbox, FROZEN), scope);
  const isTrusted = readDescription(directory)?.conditions === currentConditions();
  const isTaken = isTrusted && tryRename(keptFiles(directory).originals, originalsIn(sandbox));
  await removeTree(directory);
  return isTaken;
}
