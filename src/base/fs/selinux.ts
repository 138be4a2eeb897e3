// Whether SELinux is on, and the labels that it gives to files.
import { existsSync } from 'node:fs';
import { isLinux } from '../platform/index.js';
import { readProcText } from '../platform/linux.js';
import { mountOf, readMounts } from '../platform/mounts.js';
import type { Stat } from './stat.js';

export const SELINUXFS = '/sys/fs/selinux';

/**
 * The files of selinuxfs that take a question by write(2) and give the answer by read(2), such as
 * "is this label valid?". Writing to them changes nothing.
 */
export const SELINUX_QUERIES: readonly string[] = [
  'access',
  'context',
  'create',
  'member',
  'relabel',
  'user',
].map((name) => `${SELINUXFS}/${name}`);

export const isSelinuxOn = (): boolean => isLinux && existsSync(`${SELINUXFS}/enforce`);

/** Such as "system_u:object_r:etc_t:s0". */
export function labelOf(stat: Stat | undefined): string | undefined {
  const hex = stat?.xattrs?.['security.selinux'];
  if (hex === undefined) return undefined;
  return Buffer.from(hex, 'hex').toString().replace(/\0$/, '');
}

/** The part of a label that a policy's rules go by, such as "etc_t". */
export const labelTypeOf = (stat: Stat | undefined): string | undefined =>
  labelOf(stat)?.split(':')[2];

/** False where a whole filesystem has one label: FAT, most of NFS, and mounts with `context=`. */
export function canHoldLabels(path: string): boolean {
  const id = mountOf(path, readMounts())?.id;
  const lines = readProcText('self/mountinfo')?.split('\n') ?? [];
  const line = lines.find((candidate) => candidate.startsWith(`${id} `));
  return line === undefined || /,seclabel(,|$)/.test(line);
}
