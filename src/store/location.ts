// Where the store is. The launcher needs this before the rest of whatif is loaded.
import { statSync } from 'node:fs';
import { userInfo } from 'node:os';
import { dirname, isAbsolute, join } from 'node:path';
import { attempt } from '../base/errors.js';
import { homeDirectory, isRootUser } from '../base/platform/user.js';

const storeInHome = (home: string): string => join(home, '.local', 'state', 'whatif');

function ownerOf(path: string): number | undefined {
  return attempt(() => statSync(path, { throwIfNoEntry: false })?.uid);
}

/** Whether root, to make this path, would have to create something in another user's directory. */
export function wouldIntrude(path: string): boolean {
  if (!isRootUser) return false;
  let existing = path;
  let owner = ownerOf(existing);
  while (owner === undefined && existing !== dirname(existing)) {
    existing = dirname(existing);
    owner = ownerOf(existing);
  }
  return owner !== undefined && owner !== 0;
}

/** Undefined for a user with no home directory and neither variable. */
export function storeLocation({ WHATIF_HOME, XDG_STATE_HOME } = process.env): string | undefined {
  if (WHATIF_HOME) return WHATIF_HOME;

  // `sudo -E` leaves both variables pointing at the home of the user who typed it.
  if (XDG_STATE_HOME && isAbsolute(XDG_STATE_HOME)) {
    const inState = join(XDG_STATE_HOME, 'whatif');
    if (!wouldIntrude(inState)) return inState;
  }
  const home = homeDirectory();
  if (!home) return undefined;
  if (!wouldIntrude(storeInHome(home))) return storeInHome(home);

  const rootsHome = attempt(() => userInfo().homedir);
  return rootsHome && !wouldIntrude(storeInHome(rootsHome)) ? storeInHome(rootsHome) : undefined;
}
