// Makes a sandbox: in the store, or in a directory of the user's.
import { existsSync, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf, reasonOf, WhatifError } from '../base/errors.js';
import { newId } from '../base/ids.js';
import { canonical, isWithin } from '../base/paths.js';
import { listNames } from '../base/fs/names.js';
import { encode, raw } from '../base/text/bytes.js';
import { quotePath } from '../base/text/quote.js';
import {
  directoriesMeantBy,
  entryFor,
  isInStore,
  type Kept,
  SANDBOX_NAME,
  sandboxAt,
  sandboxNamed,
} from './catalog.js';
import { checkHoldsModes, checkOwner, type Store } from './home.js';
import { newState, writeState } from './state.js';

/** Where a run's sandbox is: a directory of the user's, a name in the store, or else a new one. */
export interface Placement {
  directory?: string | undefined;
  name?: string | undefined;
  /** What a new one is named after. It still goes once it is empty, as one without a name does. */
  stem?: string | undefined;
}

const DIRECTORY_HINT =
  '-N takes an empty directory or an earlier sandbox. Try: whatif -N "$(mktemp -d)" ...';

function refuse(message: string): never {
  throw new WhatifError('NO_SANDBOX', message, { hint: DIRECTORY_HINT });
}

function placeInDirectory(store: Store, given: string, cwd: string): Kept {
  const directory = canonical(given, cwd);
  const shown = quotePath(given);
  try {
    if (!statSync(raw(directory)).isDirectory()) throw new Error('it is not a directory');
  } catch (error) {
    refuse(`cannot use ${shown} as a sandbox: ${reasonOf(error)}`);
  }
  const found = sandboxAt(store, directory);
  if (found) return found;

  checkOwner(directory, `the directory ${shown}`, DIRECTORY_HINT);
  if (listNames(directory).some((name) => name !== 'lost+found')) {
    refuse(`${shown} holds files and is not a sandbox`);
  }
  if (isWithin(cwd, directory)) {
    refuse(`${shown} is the current directory, and a command cannot see its own sandbox`);
  }
  checkHoldsModes(directory, 'Give -N a directory on another filesystem.');

  const state = newState(newId(), cwd, true);
  writeState(directory, state);
  writeFileSync(raw(join(store.open('elsewhere'), state.id)), encode(directory));
  return { directory, state };
}

function placeInStore(store: Store, name: string | undefined, cwd: string): Kept {
  if (name !== undefined && !SANDBOX_NAME.test(name)) {
    throw new WhatifError('USAGE', `"${name}" cannot be a sandbox's name`, {
      hint: 'A name has up to 64 letters, digits, "_", "." and "-", and begins with none of the last two.',
    });
  }
  const section = store.open('sandboxes');
  const found = name === undefined ? undefined : sandboxNamed(store, name, cwd);
  if (found) return found;

  const id = newId();
  const directory = join(section, name === undefined ? id : entryFor(name, cwd));
  mkdirSync(raw(directory), { recursive: true, mode: 0o700 });
  checkHoldsModes(directory);
  const state = newState(id, cwd, name !== undefined);
  writeState(directory, state);
  return { directory, state };
}

/** As `stem`, or else as `stem-2` and so on. Two that start at once get one each. */
function placeAfter(store: Store, stem: string, cwd: string): Kept {
  const section = store.open('sandboxes');
  for (let number = 1; ; number++) {
    const name = number === 1 ? stem : `${stem}-${number}`;
    if (
      directoriesMeantBy(store, name, cwd).some(
        (other) => isInStore(store, other) && existsSync(raw(other)),
      )
    )
      continue;
    const directory = join(section, entryFor(name, cwd));
    try {
      mkdirSync(raw(directory), 0o700);
    } catch (error) {
      if (codeOf(error) === 'EEXIST') continue;
      throw error;
    }
    checkHoldsModes(directory);
    const state = newState(newId(), cwd, false);
    writeState(directory, state);
    return { directory, state };
  }
}

/** A new sandbox, or the one that the placement already holds. */
export function placeSandbox(
  store: Store,
  { directory, name, stem }: Placement,
  cwd: string,
): Kept {
  if (directory !== undefined) return placeInDirectory(store, directory, cwd);
  if (name === undefined && stem !== undefined) return placeAfter(store, stem, cwd);
  return placeInStore(store, name, cwd);
}
