// Lists and finds the kept sandboxes.
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { sep } from 'node:path';
import { attempt, WhatifError } from '../base/errors.js';
import { canonical, currentDirectory, nameOf, parentOf } from '../base/paths.js';
import { decode, raw } from '../base/text/bytes.js';
import { quotePath } from '../base/text/quote.js';
import { checkListSize, type Damaged, damagedAt, DamagedFile, refusalOf } from './damage.js';
import type { Store } from './home.js';
import { holderOf } from './lock.js';
import { changeFilesIn } from './contents.js';
import { changesFile, lockDirectory, readState, type SandboxState, stateFile } from './state.js';
import { repositoryFinder } from '../base/fs/project.js';
import { shortHash } from '../base/ids.js';

// A sandbox's name belongs to the git work tree that it was given in. The sandbox's directory in
// the store is then called NAME@KEY, where the key stands for that work tree. Any other is called
// by its name alone, or by its id. So are all from before names belonged anywhere.

export const SANDBOX_NAME = /^\w[\w.-]{0,63}$/;

/** Undefined outside any work tree. */
function workTreeKey(cwd: string): string | undefined {
  const top = repositoryFinder()(cwd);
  return top === undefined ? undefined : shortHash(top);
}

/** What the directory of a new sandbox is called. */
export function entryFor(name: string, cwd: string): string {
  const key = workTreeKey(cwd);
  return key === undefined ? name : `${name}@${key}`;
}

export const nameIn = (entry: string): string => entry.replace(/@.*/, '');

/** The key of the work tree that a sandbox's name belongs to. An id belongs to none. */
export function ownerOf(directory: string, state: SandboxState): string | undefined {
  const [name, key] = nameOf(directory).split('@');
  return name === state.id ? undefined : (key ?? workTreeKey(state.cwd));
}

export interface Kept {
  directory: string;
  state: SandboxState;
}

export const isInStore = (store: Store, directory: string): boolean =>
  parentOf(directory) === store.at('sandboxes');

/** The directories in the store that a name or an id may mean in `cwd`. */
function directoriesNamed(store: Store, name: string, cwd: string): string[] {
  const key = workTreeKey(cwd);
  if (key === undefined) {
    const entries = store.list('sandboxes').filter((entry) => nameIn(entry) === name);
    return entries.map((entry) => store.at('sandboxes', entry));
  }
  const own = store.at('sandboxes', entryFor(name, cwd));
  if (existsSync(raw(stateFile(own)))) return [own];
  const plain = store.at('sandboxes', name);
  // Nobody can tell whose a damaged one is, so it may be the one that is meant.
  const state = attempt(() => readState(plain));
  const owner = state && ownerOf(plain, state);
  return owner === undefined || owner === key ? [own, plain] : [own];
}

/** What to type in the current directory to mean this sandbox: its name, or else its id. */
export function labelOf(store: Store, { directory, state }: Kept): string {
  if (!isInStore(store, directory)) return state.id;
  const name = nameIn(nameOf(directory));
  if (name === state.id) return name;
  // The current directory may have been deleted.
  const meant = directoriesNamed(store, name, attempt(currentDirectory) ?? sep);
  const hasRival = meant.some((other) => other !== directory && existsSync(raw(other)));
  return meant.includes(directory) && !hasRival ? name : state.id;
}

const isDamagedSandbox = (found: Kept | Damaged): found is Damaged => 'reason' in found;

/** The directories that were made sandboxes with -N, by id. */
export function placedElsewhere(store: Store): Map<string, string> {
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

const whereabouts = (found: readonly Kept[]): string =>
  found.map(({ state }) => `${state.id} in ${quotePath(state.cwd)}`).join(', ');

const isPath = (reference: string): boolean => reference.includes('/') || reference.includes(sep);

/** The directories that a path, name or id may mean. */
export function directoriesMeantBy(store: Store, reference: string, cwd: string): string[] {
  const asPath = canonical(reference, cwd);
  if (isPath(reference)) return [asPath];
  const placed = placedElsewhere(store).get(reference);
  return [asPath, ...directoriesInStore(store, reference, cwd), ...(placed ? [placed] : [])];
}

/** A damaged sandbox is listed under its directory's whole name. */
function directoriesInStore(store: Store, reference: string, cwd: string): string[] {
  if (SANDBOX_NAME.test(reference)) return directoriesNamed(store, reference, cwd);
  return SANDBOX_NAME.test(nameIn(reference)) ? [store.at('sandboxes', reference)] : [];
}

/** The sandbox in the store that a name means in `cwd`. Throws if it could mean several. */
export function sandboxNamed(store: Store, name: string, cwd: string): Kept | undefined {
  const found = directoriesInStore(store, name, cwd).flatMap(
    (directory) => sandboxAt(store, directory) ?? [],
  );
  if (found.length <= 1) return found[0];
  throw new WhatifError('USAGE', `several projects have a sandbox named ${name}`, {
    hint: `Go to the one that you mean, or give the id: ${whereabouts(found)}`,
  });
}

/** By path, name or id. Without one, the latest that was kept from `cwd`. */
export function findSandbox(store: Store, reference: string | undefined, cwd: string): Kept {
  if (reference === undefined) return findLatest(store, cwd);
  const atPath = sandboxAt(store, canonical(reference, cwd));
  if (atPath) return atPath;
  if (!isPath(reference)) {
    const placed = placedElsewhere(store).get(reference);
    const found = sandboxNamed(store, reference, cwd) ?? (placed && sandboxAt(store, placed));
    if (found) return found;
  }
  // One that has a name can be called by its id too.
  const all = keptSandboxes(store);
  const byId = all.find(({ state }) => state.id === reference);
  if (byId) return byId;

  const namesakes = all.filter(
    ({ directory }) => isInStore(store, directory) && nameIn(nameOf(directory)) === reference,
  );
  if (namesakes.length > 0) {
    throw new WhatifError('NOT_FOUND', `there is no sandbox ${reference} in this git work tree`, {
      hint: `A name belongs to the work tree that it was given in. Go there, or give the id: ${whereabouts(namesakes)}`,
    });
  }
  const problem = existsSync(raw(canonical(reference, cwd)))
    ? `${quotePath(reference)} is not a sandbox`
    : `there is no sandbox ${quotePath(reference)}`;
  throw new WhatifError('NOT_FOUND', problem, { hint: LIST_HINT });
}
