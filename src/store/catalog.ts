// Making and finding sandboxes.
import {
  chmodSync,
  existsSync,
  mkdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join, sep } from 'node:path';
import { attempt, reasonOf, WhatifError } from '../base/errors.js';
import { newId } from '../base/ids.js';
import { canonical, isWithin, nameOf, parentOf } from '../base/paths.js';
import { listNames } from '../fs/names.js';
import { decode, encode, raw } from '../text/bytes.js';
import { quotePath } from '../text/quote.js';
import { checkOwner, type Store } from './home.js';
import { newState, readState, type SandboxState, writeState } from './state.js';

export interface Kept {
  directory: string;
  state: SandboxState;
}

/** Where a run's sandbox is: a directory of the user's, a name in the store, or else a new one. */
export interface Placement {
  directory?: string | undefined;
  name?: string | undefined;
}

const NAME = /^\w[\w.-]{0,63}$/;

export const isInStore = (store: Store, directory: string): boolean =>
  parentOf(directory) === store.at('sandboxes');

function adopt(store: Store, given: string, cwd: string): Kept {
  const directory = canonical(given, cwd);
  const shown = quotePath(given);
  const hint =
    '-N takes an empty directory or an earlier sandbox. Try: whatif -N "$(mktemp -d)" ...';
  try {
    if (!statSync(raw(directory)).isDirectory()) throw new Error('it is not a directory');
  } catch (error) {
    throw new WhatifError('NO_SANDBOX', `cannot use ${shown} as a sandbox: ${reasonOf(error)}`, {
      hint,
    });
  }
  const found = readState(directory);
  if (found) return { directory, state: found };
  checkOwner(directory, `the directory ${shown}`, hint);
  if (listNames(directory).some((name) => name !== 'lost+found'))
    throw new WhatifError('NO_SANDBOX', `${shown} holds files and is not a sandbox`, { hint });
  if (isWithin(cwd, directory))
    throw new WhatifError(
      'NO_SANDBOX',
      `${shown} is the current directory, and a command cannot see its own sandbox`,
      { hint },
    );

  const state = newState(newId(), cwd, true);
  chmodSync(raw(directory), 0o700);
  writeState(directory, state);
  writeFileSync(raw(join(store.open('elsewhere'), state.id)), encode(directory));
  return { directory, state };
}

export function placeSandbox(
  store: Store,
  { directory: given, name }: Placement,
  cwd: string,
): Kept {
  if (given !== undefined) return adopt(store, given, cwd);
  if (name !== undefined && !NAME.test(name)) {
    throw new WhatifError('USAGE', `"${name}" cannot be a sandbox's name`, {
      hint: 'A name has up to 64 letters, digits, "_", "." and "-", and begins with none of the last two.',
    });
  }
  const id = newId();
  const directory = join(store.open('sandboxes'), name ?? id);
  mkdirSync(raw(directory), { recursive: true, mode: 0o700 });
  const found = readState(directory);
  const state = found ?? newState(id, cwd, name !== undefined);
  if (!found) writeState(directory, state);
  return { directory, state };
}

/** Oldest first. */
export function keptSandboxes(store: Store): Kept[] {
  const read = (directory: string): Kept[] =>
    [attempt(() => readState(directory))].flatMap((state) => (state ? [{ directory, state }] : []));
  const outside = store.list('elsewhere').flatMap((id) => {
    const directory = decode(
      attempt(() => readFileSync(raw(store.at('elsewhere', id)))) ?? Buffer.alloc(0),
    );
    const kept = directory ? read(directory).filter(({ state }) => state.id === id) : [];
    if (directory && kept.length === 0) rmSync(raw(store.at('elsewhere', id)), { force: true });
    return kept;
  });
  const inside = store.list('sandboxes').flatMap((name) => read(store.at('sandboxes', name)));
  return [...inside, ...outside].sort((a, b) => a.state.time - b.state.time);
}

/** What to type to mean this sandbox. */
export const labelOf = (store: Store, { directory, state }: Kept): string =>
  isInStore(store, directory) ? nameOf(directory) : state.id;

export function findSandbox(store: Store, reference: string | undefined, cwd: string): Kept {
  const hint = '"whatif list" shows the kept sandboxes.';
  if (reference === undefined) {
    const latest = keptSandboxes(store).findLast(({ state }) => state.cwd === cwd);
    if (!latest)
      throw new WhatifError('NOT_FOUND', 'no sandbox is kept from this directory', { hint });
    return latest;
  }

  const path = canonical(reference, cwd);
  const isPath = reference.includes('/') || reference.includes(sep);
  for (const directory of isPath || !NAME.test(reference)
    ? [path]
    : [path, store.at('sandboxes', reference)]) {
    const state = readState(directory);
    if (state) return { directory, state };
  }
  const byId = isPath
    ? undefined
    : keptSandboxes(store).find(({ state }) => state.id === reference);
  if (byId) return byId;
  const problem = existsSync(raw(path))
    ? `${quotePath(reference)} is not a sandbox`
    : `there is no sandbox ${quotePath(reference)}`;
  throw new WhatifError('NOT_FOUND', problem, { hint });
}
