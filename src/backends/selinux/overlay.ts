// Lets a command in an overlay label its files as it would on the host.
//
// libselinux takes a read-only selinuxfs for "SELinux is off", and programs then set no labels. So
// that mount is writable inside, while each entry of it is read-only, except for those that only
// answer questions. The policy, the booleans and the enforcing mode cannot be changed.
import { chmodSync, chownSync, readdirSync, statSync } from 'node:fs';
import { isWithinAny } from '../../base/paths.js';
import { isSelinuxOn, SELINUX_QUERIES, SELINUXFS } from '../../base/fs/selinux.js';
import type { MountInstruction } from '../../base/helper/protocol.js';
import { isRootUser } from '../../base/platform/user.js';

/**
 * Instructions for the helper, to follow those that mount /sys. `inside` gives a host path's place
 * in the new root. Either verb ends the run if it fails, so no entry can be left writable.
 */
export function selinuxInstructions(
  inside: (path: string) => string,
  hidden: readonly string[],
): MountInstruction[] {
  if (!isSelinuxOn() || isWithinAny(SELINUXFS, hidden)) return [];
  const sealed = readdirSync(SELINUXFS)
    .map((name) => `${SELINUXFS}/${name}`)
    .filter((path) => !SELINUX_QUERIES.includes(path));
  const bind = (path: string): MountInstruction => ({
    name: 'bind',
    target: inside(path),
    source: path,
  });
  const seal = (path: string): MountInstruction => ({ name: 'seal', target: inside(path) });
  return [bind(SELINUXFS), ...sealed.flatMap((path) => [bind(path), seal(path)])];
}

/**
 * No mount option refuses chmod and chown while it allows write(2), so root's `chmod -R /` reaches
 * the writable entries. Call this before the run. The function that it gives puts them back.
 */
export function rememberSelinuxModes(): () => void {
  const paths = isRootUser && isSelinuxOn() ? [SELINUXFS, ...SELINUX_QUERIES] : [];
  const remembered = paths.map((path) => ({
    path,
    old: statSync(path, { throwIfNoEntry: false }),
  }));
  return () => {
    for (const { path, old } of remembered) {
      if (!old) continue;
      const { mode, uid, gid } = statSync(path);
      if (uid !== old.uid || gid !== old.gid) chownSync(path, old.uid, old.gid);
      if (mode !== old.mode) chmodSync(path, old.mode);
    }
  };
}
