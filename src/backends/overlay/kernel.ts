// What the overlay backend needs of the kernel's version, and of the filesystem under its layers.
import { release } from 'node:os';
import type { Privilege } from './privilege.js';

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
