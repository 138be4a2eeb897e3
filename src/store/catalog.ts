// Lists and finds the kept sandboxes.
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { sep } from 'node:path';
import { attempt, WhatifError } from '../base/errors.js';
import { canonical, nameOf, parentOf } from '../base/paths.js';
import { decode, raw } from '../base/text/bytes.js';
import { quotePath } from '../base/text/quote.js';
import { checkListSize, type Damaged, damagedAt, DamagedFile, refusalOf } from './damage.js';
import type { Store } from './home.js';
import { holderOf } from './lock.js';
import {
  changeFilesIn,
  changesFile,
  lockDirectory,
  readState,
  type SandboxState,
} from './state.js';

export interface Kept {
  directory: string;
  state: SandboxState;
}

export const SANDBOX_NAME = /^\w[\w.-]{0,63}$/;

export const isInStore = (store: Store, directory: string): boolean =>
  parentOf(directory) === store.at('sandboxes');

/** What to type to mean this sandbox. */
export const labelOf = (store: Store, { directory, state }: Kept): string =>
  isInStore(store, directory) ? nameOf(directory) : state.id;

const isDamagedSandbox = (found: Kept | Damaged): found is Damaged => 'reason' in found;

/** The directories that were made sandboxes with -N, by id. */
function placedElsewhere(store: Store): Map<string, string> {
  const directories = new Map<string, string>();
  for (const id of store.list('elsewhere')) {
    const path = attempt(() => decode(readFileSync(raw(store.at('elsewhere', id)))));
    if (path) directories.set(id, path);
  }
  return directories;
}

/** Undefined if the directory is no sandbox, or only what a removal has left of one. */
function inspectSandbox(store: Store, directory: string): Kept | Damaged | undefined {
  let damage = new DamagedFile('its sandbox.json is missing');
  try {
    const state = readState(directory);
    if (state) return { directory, state };
    if (!attempt(() => changeFilesIn(directory))?.length) return undefined;
  } catch (error) {
    if (!(error instanceof DamagedFile)) throw error;
    damage = error;
  }
  if (isInStore(store, directory))
    return damagedAt('sandbox', nameOf(directory), directory, damage);
  // Any directory of the user's may have a file called sandbox.json.
  const [id] = [...placedElsewhere(store)].find(([, path]) => path === directory) ?? [];
  return id === undefined ? undefined : damagedAt('sandbox', id, directory, damage);
}

/** Throws if the sandbox is damaged. */
export function sandboxAt(store: Store, directory: string): Kept | undefined {
  const found = inspectSandbox(store, directory);
  if (found && isDamagedSandbox(found)) throw refusalOf(found);
  return found;
}

/** For a listing, which must go on past a sandbox that cannot be read for any reason. */
function inspectForListing(
  store: Store,
  label: string,
  directory: string,
): Kept | Damaged | undefined {
  try {
    const found = inspectSandbox(store, directory);
    if (!found || isDamagedSandbox(found) || found.state.count === 0) return found;
    // A process that holds the sandbox may be replacing its list just now.
    const isInUse = holderOf(lockDirectory(directory)) !== undefined;
    if (!isInUse) checkListSize(changesFile(directory, found.state), found.state.listSize);
    return found;
  } catch (error) {
    if (!existsSync(raw(directory))) return undefined;
    return damagedAt('sandbox', label, directory, error);
  }
}

function everySandbox(store: Store): (Kept | Damaged)[] {
  const all = store
    .list('sandboxes')
    .flatMap((name) => inspectForListing(store, name, store.at('sandboxes', name)) ?? []);
  for (const [id, directory] of placedElsewhere(store)) {
    const found = inspectForListing(store, id, directory);
    if (found && (isDamagedSandbox(found) || found.state.id === id)) all.push(found);
    else rmSync(raw(store.at('elsewhere', id)), { force: true });
  }
  return all;
}

/** Those that can be read, oldest first. */
export function keptSandboxes(store: Store): Kept[] {
  return everySandbox(store)
    .filter((found): found is Kept => !isDamagedSandbox(found))
    .sort((a, b) => a.state.time - b.state.time);
}

export const damagedSandboxes = (store: Store): Damaged[] =>
  everySandbox(store).filter(isDamagedSandbox);

const LIST_HINT = '"whatif list" shows the kept sandboxes.';

function findLatest(store: Store, cwd: string): Kept {
  const latest = keptSandboxes(store).findLast(({ state }) => state.cwd === cwd);
  // Nobody can tell any more where a damaged one was made, so it may be the one that is meant.
  const newer = damagedSandboxes(store).find(({ time }) => time >= (latest?.state.time ?? 0));
  if (newer) throw refusalOf(newer);
  if (latest) return latest;
  throw new WhatifError('NOT_FOUND', 'no sandbox is kept from this directory', { hint: LIST_HINT });
}

/** The directories that a path, name or id may mean, in the order that they are tried. */
export function directoriesMeantBy(store: Store, reference: string, cwd: string): string[] {
  const directories = [canonical(reference, cwd)];
  if (reference.includes('/') || reference.includes(sep)) return directories;
  if (SANDBOX_NAME.test(reference)) directories.push(store.at('sandboxes', reference));
  const placed = placedElsewhere(store).get(reference);
  return placed === undefined ? directories : [...directories, placed];
}

/** By path, name or id. Without one, the latest that was kept from `cwd`. */
export function findSandbox(store: Store, reference: string | undefined, cwd: string): Kept {
  if (reference === undefined) return findLatest(store, cwd);
  for (const directory of directoriesMeantBy(store, reference, cwd)) {
    const found = sandboxAt(store, directory);
    if (found) return found;
  }
  // One that has a name can be called by its id too.
  const byId = keptSandboxes(store).find(({ state }) => state.id === reference);
  if (byId) return byId;

  const problem = existsSync(raw(canonical(reference, cwd)))
    ? `${quotePath(reference)} is not a sandbox`
    : `there is no sandbox ${quotePath(reference)}`;
  throw new WhatifError('NOT_FOUND', problem, { hint: LIST_HINT });
}
