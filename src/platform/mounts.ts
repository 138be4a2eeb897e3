import { readFileSync } from 'node:fs';
import { attempt } from '../base/errors.js';
import { comparePaths, isBelow, nearestKey } from '../base/paths.js';
import { decode } from '../text/bytes.js';
import { isLinux } from './index.js';

export interface Mount {
  id: number;
  parent: number;
  path: string;
  type: string;
  /** The mount's own, such as noexec. */
  options: string[];
  readOnly: boolean;
}

const unescapeField = (field: string): string =>
  decode(
    Buffer.from(
      field.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(parseInt(octal, 8))),
      'latin1',
    ),
  );

/** `text` is /proc/self/mountinfo, read as latin1. */
export function parseMountinfo(text: string): Mount[] {
  return text
    .split('\n')
    .filter(Boolean)
    .map((line) => {
      const fields = line.split(' ');
      const [id, parent, , , path = '', own = ''] = fields;
      const [type = '', , shared = ''] = fields.slice(fields.indexOf('-', 6) + 1);
      const options = own.split(',');
      return {
        id: Number(id),
        parent: Number(parent),
        path: /[\\\x80-\xff]/.test(path) ? unescapeField(path) : path,
        type,
        options,
        readOnly: options.includes('ro') || shared.split(',').includes('ro'),
      };
    });
}

/** The mounts that a path can lead to, parents first: not those with another mounted over them or over a parent. */
export function visibleMounts(mounts: readonly Mount[]): Mount[] {
  const ids = new Set(mounts.map((mount) => mount.id));
  // In a chroot, the table lacks the mount that holds the root.
  const implied: Mount = {
    id: -1,
    parent: -1,
    path: '/',
    type: 'unknown',
    options: [],
    readOnly: false,
  };
  const children = new Map<number, Mount[]>();
  for (const mount of mounts) {
    const parent = ids.has(mount.parent) && mount.parent !== mount.id ? mount.parent : implied.id;
    if (!children.get(parent)?.push(mount)) children.set(parent, [mount]);
  }

  const descend = (mount: Mount): Mount[] => {
    const below = new Map((children.get(mount.id) ?? []).map((child) => [child.path, child]));
    const onTop = below.get(mount.path);
    if (onTop) return descend(onTop);
    const isCovered = (child: Mount): boolean =>
      nearestKey(child.path.slice(0, child.path.lastIndexOf('/')) || '/', below) !== undefined;
    return [
      mount,
      ...[...below.values()]
        .filter((child) => isBelow(child.path, mount.path) && !isCovered(child))
        .flatMap(descend),
    ];
  };
  return descend(implied).sort((a, b) => comparePaths(a.path, b.path));
}

/** By path. Empty where the platform has no such table. */
export type MountTable = ReadonlyMap<string, Mount>;

export function readMounts(): MountTable {
  const text = isLinux ? attempt(() => readFileSync('/proc/self/mountinfo', 'latin1')) : undefined;
  return new Map(
    text === undefined
      ? []
      : visibleMounts(parseMountinfo(text)).map((mount) => [mount.path, mount]),
  );
}

export const mountOf = (path: string, mounts: MountTable): Mount | undefined =>
  mounts.get(nearestKey(path, mounts) ?? '');
