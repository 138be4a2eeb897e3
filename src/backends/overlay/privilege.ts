// An overlay is mounted either by real root, or by a user in a user namespace.
import { readFileSync, readlinkSync } from 'node:fs';
import { attempt } from '../../base/errors.js';
import { isRootUser } from '../../base/platform/user.js';

export type Privilege = 'root' | 'user';

/** The prefix of the extended attributes in which overlayfs keeps its bookkeeping: its marks. */
export const MARKS: Record<Privilege, string> = { root: 'trusted.overlay.', user: 'user.overlay.' };

const CAP_SYS_ADMIN = 1n << 21n;
const INITIAL_USER_NAMESPACE = 'user:[4026531837]';

function effectiveCapabilities(): bigint {
  const status = attempt(() => readFileSync('/proc/self/status', 'latin1')) ?? '';
  const hex = /^CapEff:\s*(\w+)/m.exec(status)?.[1] ?? '0';
  return BigInt(`0x${hex}`);
}

/** Root in a container may lack the capability, or be root only in a user namespace. */
export function currentPrivilege(): Privilege {
  if (!isRootUser || !(effectiveCapabilities() & CAP_SYS_ADMIN)) return 'user';
  // A kernel without user namespaces has no such link.
  const namespace = attempt(() => readlinkSync('/proc/self/ns/user')) ?? INITIAL_USER_NAMESPACE;
  return namespace === INITIAL_USER_NAMESPACE ? 'root' : 'user';
}
