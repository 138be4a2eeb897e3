// Who the tests play as, and what they skip for want of a privilege.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const checkout = fileURLToPath(new URL('../..', import.meta.url));
export const command = join(checkout, 'dist/whatif.cjs');
export const isRoot = process.getuid?.() === 0;
const isLinux = process.platform === 'linux';

/** Has no passwd entry, and one supplementary group. */
export const STRANGER = { uid: 4242, gid: 4242, group: 4243 };

/** CI has every privilege, so there a missing one is a fault. */
export function lacking(reason) {
  if (process.env.CI && isLinux) throw new Error(`CI must not skip tests: ${reason}`);
  return reason;
}

const works = (...words) => spawnSync(words[0], words.slice(1), { stdio: 'ignore' }).status === 0;

const becomeStranger = [
  'setpriv',
  `--reuid=${STRANGER.uid}`,
  `--regid=${STRANGER.gid}`,
  `--groups=${STRANGER.group}`,
];

/** `prefix` goes in front of a command, to run it as that user. */
export const root = { name: 'root', uid: 0, gid: 0, prefix: [] };
export const user =
  isRoot && isLinux
    ? { name: 'user', ...STRANGER, prefix: becomeStranger }
    : { name: 'user', uid: process.getuid?.(), gid: process.getgid?.(), prefix: [] };

/** Each of these gives a reason to skip, or false. */
export const needsLinux = () => !isLinux && 'needs Linux';

export const needsRoot = () => needsLinux() || (!isRoot && lacking('needs root'));

export const needsProgram = (name) =>
  !works('sh', '-c', 'command -v "$0"', name) && lacking(`needs ${name}`);

export function needsUser(who) {
  if (who === root) return needsRoot();
  return (
    isRoot &&
    (needsLinux() ||
      (!works(...who.prefix, process.execPath, command, '-v') &&
        lacking(`user ${who.uid} cannot read the checkout or Node`)))
  );
}

export function needsOverlay(who) {
  const unshare = who === root ? ['unshare', '--mount'] : ['unshare', '--map-root-user', '--mount'];
  return (
    needsLinux() ||
    needsUser(who) ||
    (!works(...who.prefix, ...unshare, 'true') &&
      lacking(`${who.name} may not make namespaces here`))
  );
}
