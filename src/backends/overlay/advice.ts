// Turns a refusal of the kernel into its likely cause on this machine, and the fix.
import { existsSync, readFileSync } from 'node:fs';
import { release } from 'node:os';
import { attempt, WhatifError } from '../../base/errors.js';
import { quotePath } from '../../text/quote.js';
import { Unavailable } from '../backend.js';
import type { Privilege } from './instructions.js';

export interface Refusal {
  operation: string;
  reason: string;
  path?: string;
  code?: string;
  privilege?: Privilege;
}

export interface Machine {
  kernel: string;
  /** By name, such as user.max_user_namespaces. Undefined where the kernel has no such setting. */
  setting: (name: string) => string | undefined;
  container: boolean;
  /** This whatif runs inside another. */
  nested: boolean;
}

const read = (path: string): string | undefined =>
  attempt(() => readFileSync(path, 'latin1').trim());

const thisMachine = (): Machine => ({
  kernel: release(),
  setting: (name) => read(`/proc/sys/${name.replaceAll('.', '/')}`),
  container:
    existsSync('/.dockerenv') ||
    existsSync('/run/.containerenv') ||
    Boolean(process.env.container ?? process.env.KUBERNETES_SERVICE_HOST),
  nested: process.env.WHATIF === '1',
});

const OLDEST_KERNEL: Record<Privilege, [number, number]> = { root: [5, 10], user: [5, 12] };

export function isOlder(kernel: string, [major, minor]: [number, number]): boolean {
  const [have = 0, haveMinor = 0] = kernel.split('.').map((part) => parseInt(part, 10));
  return have < major || (have === major && haveMinor < minor);
}

const sysctl = (setting: string): string =>
  `Allow them: echo '${setting}' | sudo tee /etc/sysctl.d/60-whatif.conf && sudo sysctl --system`;

export function adviceFor(
  { operation, code, privilege = 'user' }: Refusal,
  { kernel, setting, container, nested }: Machine,
): string {
  if (operation === 'find the helper')
    return 'Install a C compiler (cc), then run "npm rebuild -g whatif", or "npm run build" in a checkout.';
  if (operation === 'start the helper')
    return 'It may lie on a noexec mount, or be built for another machine. Install whatif again, elsewhere.';
  if (nested)
    return 'This is inside another whatif, which already holds back every change, and overlays cannot be nested here. Run the command without the inner whatif.';
  if (isOlder(kernel, OLDEST_KERNEL[privilege])) {
    return `This is Linux ${kernel}. Overlays need ${OLDEST_KERNEL.user.join('.')} for an ordinary user, and ${OLDEST_KERNEL.root.join('.')} for root. Update the kernel.`;
  }
  if (privilege === 'user') {
    if (setting('user.max_user_namespaces') === '0')
      return `User namespaces are turned off. ${sysctl('user.max_user_namespaces=15000')}`;
    if (setting('kernel.unprivileged_userns_clone') === '0')
      return `User namespaces are turned off. ${sysctl('kernel.unprivileged_userns_clone=1')}`;
    if (setting('kernel.apparmor_restrict_unprivileged_userns') === '1' && !container) {
      return `AppArmor restricts user namespaces. ${sysctl('kernel.apparmor_restrict_unprivileged_userns=0')}`;
    }
    if (code === 'ENOSPC')
      return `There are too many user namespaces, or none is allowed. ${sysctl('user.max_user_namespaces=15000')}`;
  }
  if (code === 'ENODEV') return 'The kernel has no overlayfs. Load it: sudo modprobe overlay';
  const flags =
    '--privileged, or --security-opt seccomp=unconfined --security-opt apparmor=unconfined --security-opt systempaths=unconfined';
  if (container)
    return `This container may not make namespaces and mounts. Start it with ${flags}.`;
  return `A seccomp filter, a chroot or a security module forbids it. In a container, start that with ${flags}.`;
}

const OF_THE_MACHINE =
  /^(create (a user namespace|namespaces)|map the user|make mounts private|mount \/proc|mount a|change the root|install a seccomp|\w+ the helper)/;

export function explain(refusal: Refusal): WhatifError {
  const { operation, path, reason } = refusal;
  const message = `cannot ${operation}${path ? ` ${quotePath(path.replace(/^stage\/root\//, '/'))}` : ''}: ${reason}`;
  if (OF_THE_MACHINE.test(operation))
    return new Unavailable(message, adviceFor(refusal, thisMachine()));
  const hint =
    operation === 'enter'
      ? 'The current directory must exist in the sandbox, and not be hidden.'
      : '"whatif doctor" shows what works on this machine.';
  return new WhatifError('NO_SANDBOX', message, { hint });
}
