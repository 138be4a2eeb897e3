// The copy of the helper that `whatif doctor --fix` installs. Where AppArmor restricts user
// namespaces, a profile lets this copy use them. Whoever can write a profile's path gets its
// permissions, so the profile cannot name the package's own helper, which its user may own.
import { readFileSync, statSync } from 'node:fs';
import { attempt } from '../errors.js';
import { readProcText } from '../platform/linux.js';
import { isRootUser } from '../platform/user.js';
import { shellWord } from '../text/quote.js';

/** Not in /usr/local, which many hand over to themselves for the sake of `npm install -g`. */
export const INSTALLED_HELPER = '/usr/libexec/whatif/helper';

export type CopyState = 'missing' | 'outdated' | 'current';

/** A helper fits only the whatif that it was built with, so the bytes must be the same. */
export function stateOfCopy(own: string, copy = INSTALLED_HELPER): CopyState {
  const stat = attempt(() => statSync(copy, { throwIfNoEntry: false }));
  if (!stat) return 'missing';
  const bytes = attempt(() => readFileSync(copy));
  const isUsable = (stat.mode & 0o005) === 0o005 && bytes?.equals(readFileSync(own));
  return isUsable ? 'current' : 'outdated';
}

let chosen: string | undefined;

/** The helper to run, given the package's own. On a machine with no copy this costs one stat. */
export function preferInstalledCopy(own: string): string {
  if (isRootUser) return own;
  chosen ??= stateOfCopy(own) === 'current' ? INSTALLED_HELPER : own;
  return chosen;
}

export const isRestrictedByAppArmor = (): boolean =>
  readProcText('sys/kernel/apparmor_restrict_unprivileged_userns')?.trim() === '1';

/** sudo has a PATH of its own, which lacks a Node or a whatif from a user's version manager. */
export function fixCommand(node = process.execPath, script = process.argv[1] ?? ''): string {
  const isOnSudoPath = (path: string): boolean => /^\/usr(\/local)?\/bin\/[^/]+$/.test(path);
  // Through the library, the script is somebody else's program.
  const isWhatif = /\/whatif(\.cjs)?$/.test(script);
  if (!isWhatif || (isOnSudoPath(node) && isOnSudoPath(script))) return 'sudo whatif doctor --fix';
  return `sudo ${shellWord(node)} ${shellWord(script)} doctor --fix`;
}

/** What to tell a user whom AppArmor has refused a user namespace. */
export function appArmorAdvice(): string {
  const cause = 'AppArmor restricts user namespaces';
  if (chosen === INSTALLED_HELPER) {
    return `${cause}, and whatif's profile is not loaded. Load it: ${fixCommand()}`;
  }
  if (attempt(() => statSync(INSTALLED_HELPER))) {
    return `${cause}, and the helper that may use them is out of date. Update it: ${fixCommand()}`;
  }
  return `${cause}. Allow them for whatif's helper alone: ${fixCommand()}`;
}
