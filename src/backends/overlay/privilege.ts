// An overlay is mounted either by real root, or by a user in a user namespace. What it needs of
// the kernel's version, and of the filesystem under its layers, depends on which.
import { readFileSync, readlinkSync } from 'node:fs';
import { release } from 'node:os';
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

type KernelVersion = [major: number, minor: number];

export const OLDEST_KERNEL: Record<Privilege, KernelVersion> = { root: [5, 10], user: [5, 12] };

const FIRST_WITH_USER_XATTRS_ON_TMPFS: KernelVersion = [6, 6];

// Other overlays, network filesystems, and those without whiteouts or extended attributes.
const UNFIT_FOR_LAYERS =
  /^(overlay|aufs|ecryptfs|fuse|nfs|cifs|smb|9p|virtiofs|ceph|afs|vfat|exfat|ntfs|msdos|ramfs)/;

/** `kernel` is as `uname -r` gives it. */
export function isOlder(kernel: string, [wantedMajor, wantedMinor]: KernelVersion): boolean {
  const [major = 0, minor = 0] = kernel.split('.').map((part) => parseInt(part, 10));
  return major < wantedMajor || (major === wantedMajor && minor < wantedMinor);
}

/**
 * Whether a filesystem of this type can hold an overlay's upper layer. A user's overlay keeps its
 * marks in user.* attributes. Without them it still mounts, but removing a directory fails with
 * EIO.
 */
export function canHoldLayers(
  type: string | undefined,
  privilege: Privilege,
  kernel = release(),
): boolean {
  if (type === 'tmpfs' || type === 'devtmpfs') {
    return privilege === 'root' || !isOlder(kernel, FIRST_WITH_USER_XATTRS_ON_TMPFS);
  }
  return !UNFIT_FOR_LAYERS.test(type ?? '');
}
