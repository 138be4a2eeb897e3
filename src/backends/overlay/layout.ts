// Decides what to mount where, from the mount table and a few questions about the host.
import {
  ancestorsOf,
  childOf,
  isBelow,
  isWithin,
  isWithinAny,
  nameOf,
  parentOf,
} from '../../base/paths.js';
import type { FileType } from '../../fs/stat.js';
import type { Mount, MountTable } from '../../platform/mounts.js';

export interface Listed {
  name: string;
  type: FileType;
}

/** The host as this user meets it. */
export interface Host {
  /** Undefined if it cannot be reached. */
  typeOf(path: string): FileType | undefined;
  /** Undefined if it cannot be listed. */
  list(directory: string): Listed[] | undefined;
  mayEnter(directory: string): boolean;
  mayWrite(path: string): boolean;
  /** Whether a private copy of the file can be made for the command to change. May spend a budget. */
  canCopy(path: string): boolean;
}

interface Mounted {
  path: string;
  /** The host's mount that it shows a part of. */
  mount: Mount;
  writable: boolean;
}

export type Part =
  /** With `seam`, the host has a plain directory here, which the command may remove or rename. */
  | (Mounted & { kind: 'overlay'; seam: boolean })
  /** A directory with mounts below it, which a user namespace may not overlay. `copies` are its changeable files. */
  | (Mounted & { kind: 'stand-in'; entries: Listed[]; copies: string[] })
  /** A file that is a writable mount of its own: the command gets a copy. */
  | { kind: 'copy'; path: string }
  /** The host's own, read-only. */
  | { kind: 'expose'; path: string; recursive: boolean }
  | { kind: 'proc' | 'dev' | 'cover'; path: string };

export interface Wishes {
  privileged: boolean;
  cwd: string;
  /** Left out, with all mounts in them. */
  hidden: readonly string[];
  /** Mounts that refuse us or do not answer. */
  unusable: readonly string[];
  /** Paths that must be reachable even through a directory that cannot be listed. */
  wanted: readonly string[];
  /** Directories that earlier runs have deleted, replaced or made. */
  displaced: ReadonlySet<string>;
}

const kinds = (list: string): Set<string> => new Set(list.split(' '));
// These lead to the host's processes, devices or namespaces, even when read-only.
const DOORS = kinds(
  'proc devtmpfs devpts mqueue nsfs autofs binfmt_misc rpc_pipefs nfsd hugetlbfs binder',
);
// These hold no sockets or pipes that lead anywhere, and cannot or need not be overlaid.
const INERT = kinds(
  'sysfs cgroup cgroup2 debugfs tracefs securityfs configfs fusectl pstore bpf efivarfs selinuxfs squashfs erofs iso9660 udf cramfs',
);

/** Mounts whose server may refuse us or never answer. */
export const isRemote = ({ type }: Mount): boolean =>
  /^(fuse|nfs\d*$|cifs|smb|9p|ceph|afs|virtiofs|lustre|glusterfs)/.test(type) && type !== 'fusectl';

const SYSTEM = ['/proc', '/sys', '/dev'];

class Planner {
  readonly parts: Part[] = [];
  /** Directories with a mount somewhere below. */
  readonly #spine = new Set<string>();

  constructor(
    private readonly mounts: MountTable,
    private readonly host: Host,
    private readonly wishes: Wishes,
  ) {
    for (const path of wishes.privileged ? [] : mounts.keys())
      for (const above of ancestorsOf(path)) this.#spine.add(above);
  }

  run(): void {
    const { hidden, cwd } = this.wishes;
    const closed = [...hidden];
    for (const mount of this.mounts.values()) {
      if (isWithinAny(mount.path, SYSTEM) || isWithinAny(mount.path, closed)) continue;
      if (!this.#addMount(mount)) closed.push(mount.path);
    }
    this.parts.push({ kind: 'proc', path: '/proc' }, { kind: 'dev', path: '/dev' });
    this.#addSys();
    // The command's shared memory is private, unless that is where it works.
    const shm = this.mounts.get('/dev/shm');
    if (shm && isWithin(cwd, shm.path)) this.#addDirectory(shm.path, shm, false);
  }

  #addSys(): void {
    if (!this.wishes.privileged)
      return void this.parts.push({ kind: 'expose', path: '/sys', recursive: true });
    // One at a time, which older kernels need. Only root may take a mount without those below it.
    for (const { path } of this.mounts.values())
      if (isWithin(path, '/sys')) this.parts.push({ kind: 'expose', path, recursive: false });
  }

  /** False if the mounts below it are out of reach. */
  #addMount(mount: Mount): boolean {
    const { path } = mount;
    const type =
      DOORS.has(mount.type) || this.wishes.unusable.includes(path)
        ? undefined
        : this.host.typeOf(path);
    if (type === 'directory' && INERT.has(mount.type) && path !== '/')
      this.parts.push({ kind: 'expose', path, recursive: this.#spine.has(path) });
    else if (type === 'directory') return this.#addDirectory(path, mount, false);
    else if (type !== 'file') this.parts.push({ kind: 'cover', path });
    else
      this.parts.push(
        !mount.readOnly && this.host.mayWrite(path) && this.host.canCopy(path)
          ? { kind: 'copy', path }
          : { kind: 'expose', path, recursive: false },
      );
    return type === 'directory' && !(INERT.has(mount.type) && this.#spine.has(path));
  }

  #addDirectory(path: string, mount: Mount, seam: boolean): boolean {
    if (!this.wishes.privileged && !this.host.mayEnter(path)) return false;
    if (this.#spine.has(path)) this.#addStandIn(path, mount);
    else this.parts.push({ kind: 'overlay', path, mount, writable: !mount.readOnly, seam });
    return true;
  }

  #knownEntries(directory: string): Listed[] {
    const below = [...this.mounts.keys(), ...this.wishes.wanted].filter((path) =>
      isBelow(path, directory),
    );
    const children = new Set(
      below.map(
        (path) =>
          [path, ...ancestorsOf(path)].find((step) => parentOf(step) === directory) as string,
      ),
    );
    return [...children].flatMap((path) => {
      const type = this.wishes.unusable.includes(path) ? 'directory' : this.host.typeOf(path);
      return type ? [{ name: nameOf(path), type }] : [];
    });
  }

  #addStandIn(path: string, mount: Mount): void {
    const { host, wishes, mounts } = this;
    const entries = (host.list(path) ?? this.#knownEntries(path)).filter(
      ({ name, type }) => type !== 'device' && !wishes.hidden.includes(childOf(path, name)),
    );
    const isPlain = (child: string): boolean =>
      !mounts.has(child) && !SYSTEM.includes(child) && !wishes.displaced.has(child);
    const plain = (type: FileType): string[] =>
      entries
        .filter((entry) => entry.type === type)
        .map(({ name }) => childOf(path, name))
        .filter(isPlain);
    const isOpen = !mount.readOnly && host.mayWrite(path);
    const copies = mount.readOnly
      ? []
      : plain('file').filter((file) => (isOpen || host.mayWrite(file)) && host.canCopy(file));
    const writable =
      isOpen ||
      copies.length > 0 ||
      [...wishes.displaced].some((child) => parentOf(child) === path);
    this.parts.push({ kind: 'stand-in', path, mount, writable, entries, copies });

    const copied = new Set(copies);
    for (const file of plain('file'))
      if (!copied.has(file)) this.parts.push({ kind: 'expose', path: file, recursive: false });
    for (const directory of plain('directory')) this.#addDirectory(directory, mount, isOpen);
  }
}

/** In the order in which they are mounted. */
export function planLayout(mounts: MountTable, host: Host, wishes: Wishes): Part[] {
  const planner = new Planner(mounts, host, wishes);
  planner.run();
  return planner.parts;
}

/** Whether the command's changes at this part go to a layer of their own. */
export const hasLayer = (part: Part): boolean =>
  part.kind === 'copy' || ('writable' in part && part.writable);

/** The name of that layer in the run's directory. */
export const layerName = (index: number): string => String(index);
