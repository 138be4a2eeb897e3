// Where the store is. The launcher needs this before the rest of whatif is loaded.
import { isAbsolute, join } from 'node:path';
import { homeDirectory } from '../platform/user.js';

/** Undefined for a user with no home directory and neither variable. */
export function storeLocation({ WHATIF_HOME, XDG_STATE_HOME } = process.env): string | undefined {
  if (WHATIF_HOME) return WHATIF_HOME;
  if (XDG_STATE_HOME && isAbsolute(XDG_STATE_HOME)) return join(XDG_STATE_HOME, 'whatif');
  return homeDirectory() ? join(homeDirectory(), '.local', 'state', 'whatif') : undefined;
}
