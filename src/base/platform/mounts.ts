// The table of mounts, which only Linux has: /proc/self/mountinfo, see proc_pid_mountinfo(5).
import { comparePaths, isBelow, nearestKey, parentOf } from '../paths.js';
import { decode } from '../text/bytes.js';
import { readProcText } from './linux.js';

export interface Mount {
  id: number;
  parent: number;
  /** The filesystem, as "major:minor", and the path in it that is mounted. */
  device: string;
  root: string;
  path: string;
  type: string;
  /** The mount's own, such as noexec. */
  options: string[];
  readOnly: boolean;
}

/** By path. Empty where the platform has no such table. */
export type MountTable = ReadonlyMap<string, Mount>;

/** The kernel writes a space, tab, newline or backslash in octal, and other bytes as they are. */
function unescapePath(field: string): string {
  if (!/[\\\x80-\xff]/.test(field)) return field;
  const bytes = field.replace(/\\([0-7]{3})/g, (_, octal: string) =>
    String.fromCharCode(parseInt(octal, 8)),
  );
  return decode(Buffer.from(bytes, 'latin1'));
}

function parseLine(line: string): Mount {
  const fields = line.split(' ');
  const [id, parent, device = '', root = '', path = '', mountOptions = ''] = fields;
  // Any number of optional fields come before the "-".
  const [type = '', , superOptions = ''] = fields.slice(fields.indexOf('-', 6) + 1);
  const options = mountOptions.split(',');
  return {
    id: Number(id),
    parent: Number(parent),
    device,
    root: unescapePath(root),
    path: unescapePath(path),
    type,
    options,
    readOnly: options.includes('ro') || superOptions.split(',').includes('ro'),
  };
}

/** `text` is /proc/self/mountinfo, read as latin1. */
export const parseMountinfo = (text: string): Mount[] =>
  text.split('\n').filter(Boolean).map(parseLine);

/** In a chroot, the table lacks the mount that holds the root. No real mount has a negative id. */
const UNLISTED_ROOT: Mount = {
  id: -1,
  parent: -1,
  device: '',
  root: '/',
  path: '/',
  type: 'unknown',
  options: [],
  readOnly: false,
};

function groupByParent(mounts: readonly Mount[]): Map<number, Mount[]> {
  const ids = new Set(mounts.map((mount) => mount.id));
  const children = new Map<number, Mount[]>();
  for (const mount of mounts) {
    const hasParent = ids.has(mount.parent) && mount.parent !== mount.id;
    const parent = hasParent ? mount.parent : UNLISTED_ROOT.id;
    const siblings = children.get(parent) ?? [];
    siblings.push(mount);
    children.set(parent, siblings);
  }
  return children;
}

/** The mounts that a path can lead to, parents first: not those that another one covers. */
export function visibleMounts(mounts: readonly Mount[]): Mount[] {
  const children = groupByParent(mounts);
  const visibleFrom = (mount: Mount): Mount[] => {
    const below = new Map((children.get(mount.id) ?? []).map((child) => [child.path, child]));
    const onTop = below.get(mount.path);
    if (onTop) return visibleFrom(onTop);
    const isVisible = ({ path }: Mount): boolean =>
      isBelow(path, mount.path) && nearestKey(parentOf(path), below) === undefined;
    return [mount, ...[...below.values()].filter(isVisible).flatMap(visibleFrom)];
  };
  return visibleFrom(UNLISTED_ROOT).sort((a, b) => comparePaths(a.path, b.path));
}

export function readMounts(): MountTable {
  const text = readProcText('self/mountinfo');
  const mounts = text === undefined ? [] : visibleMounts(parseMountinfo(text));
  return new Map(mounts.map((mount) => [mount.path, mount]));
}

/** The mount that holds a path. */
export function mountOf(path: string, mounts: MountTable): Mount | undefined {
  const mountPoint = nearestKey(path, mounts);
  return mountPoint === undefined ? undefined : mounts.get(mountPoint);
}
