// Decides what to mount where, from the mount table and a few questions about the host.
import {
  ancestorsOf,
  childOf,
  isBelow,
  isWithin,
  isWithinAny,
  parentOf,
  tailOf,
} from '../../base/paths.js';
import type { FileType } from '../../base/fs/stat.js';
import type { Mount, MountTable } from '../../base/platform/mounts.js';
import type { DirectoryEntry, Host, Part } from './parts.js';

export interface LayoutOptions {
  /** Real root, who may overlay a directory with mounts below it. */
  privileged: boolean;
  cwd: string;
  /** Left out, with all mounts in them. */
  hidden: readonly string[];
  /** Mounts that refuse us or do not answer. */
  unusable: readonly string[];
  /** Paths that must be reachable even through a directory that cannot be listed. */
  wanted: readonly string[];
  /** Entries that earlier runs have deleted, replaced or made. The host's must not show there. */
  displaced: ReadonlySet<string>;
}

const setOf = (words: string): Set<string> => new Set(words.split(' '));

// These filesystems lead to the host's processes, devices or namespaces, even when read-only.
const COVERED_TYPES = setOf(
  'proc devtmpfs devpts mqueue nsfs binfmt_misc rpc_pipefs nfsd hugetlbfs binder',
);
// These hold no sockets or pipes that lead anywhere, and cannot or need not be overlaid.
const EXPOSED_TYPES = setOf(
  'sysfs cgroup cgroup2 debugfs tracefs securityfs configfs fusectl pstore bpf efivarfs ' +
    'selinuxfs squashfs erofs iso9660 udf cramfs',
);
const REMOTE_TYPES = /^(fuse(?!ctl)|nfs\d*$|cifs|smb|9p|ceph|afs|virtiofs|lustre|glusterfs)/;

/** These get parts of their own, whatever the host has mounted in them. */
export const SYSTEM_DIRECTORIES = ['/proc', '/sys', '/dev'];

/** Whether the mount has a server, which may refuse us or never answer. */
export const isRemote = (mount: Mount): boolean => REMOTE_TYPES.test(mount.type);

/** The children of a directory that lie on the way to these paths. */
function childrenTowards(directory: string, paths: Iterable<string>): Set<string> {
  const names = new Set<string>();
  for (const path of paths) {
    if (!isBelow(path, directory)) continue;
    const [name = ''] = tailOf(path, directory).split('/', 1);
    names.add(name);
  }
  return names;
}

class Planner {
  readonly #parts: Part[] = [];
  /** Directories with a mount somewhere below. Empty for root, to whom that makes no difference. */
  readonly #aboveMounts = new Set<string>();

  constructor(
    private readonly mounts: MountTable,
    private readonly host: Host,
    private readonly options: LayoutOptions,
  ) {
    if (options.privileged) return;
    for (const path of mounts.keys()) {
      for (const above of ancestorsOf(path)) this.#aboveMounts.add(above);
    }
  }

  plan(): Part[] {
    const passedOver = [...SYSTEM_DIRECTORIES, ...this.options.hidden];
    for (const mount of this.mounts.values()) {
      if (isWithinAny(mount.path, passedOver)) continue;
      const needsMountsBelow = this.#addMount(mount);
      if (!needsMountsBelow) passedOver.push(mount.path);
    }
    this.#parts.push({ kind: 'proc', path: '/proc' }, { kind: 'dev', path: '/dev' });
    this.#addSys();
    // The command's shared memory is private, unless that is where it works.
    const shm = this.mounts.get('/dev/shm');
    if (shm && isWithin(this.options.cwd, shm.path)) this.#addDirectory(shm.path, shm, false);
    return this.#parts;
  }

  #expose(path: string, recursive = false): void {
    this.#parts.push({ kind: 'expose', path, recursive });
  }

  #addSys(): void {
    // Only root may take a mount without those below it.
    if (!this.options.privileged) {
      this.#expose('/sys', true);
      return;
    }
    // One at a time, which older kernels need.
    for (const { path } of this.mounts.values()) {
      if (isWithin(path, '/sys')) this.#expose(path);
    }
  }

  /** False if the mounts below it are out of reach, or have come along with it. */
  #addMount(mount: Mount): boolean {
    const { path } = mount;
    if (mount.type === 'autofs') {
      this.#addAutomounter(path, mount);
      return true;
    }
    if (this.options.unusable.includes(path)) {
      this.#parts.push({ kind: 'bar', path });
      return false;
    }
    const type = COVERED_TYPES.has(mount.type) ? undefined : this.host.typeOf(path);
    if (type !== 'directory') {
      if (type === 'file') this.#addFileMount(mount);
      else this.#parts.push({ kind: 'cover', path });
      return false;
    }
    if (EXPOSED_TYPES.has(mount.type) && path !== '/') {
      const recursive = this.#aboveMounts.has(path);
      this.#expose(path, recursive);
      return !recursive;
    }
    return this.#addDirectory(path, mount, false);
  }

  #addFileMount({ path, readOnly }: Mount): void {
    const isChangeable = !readOnly && this.host.mayWrite(path) && this.host.canCopy(path);
    if (isChangeable) this.#parts.push({ kind: 'copy', path });
    else this.#expose(path);
  }

  /**
   * An automounter's directory shows what it has mounted so far. The host is not asked, since any
   * look in there could mount more, or hang.
   */
  #addAutomounter(path: string, mount: Mount): void {
    const names = [...childrenTowards(path, this.mounts.keys())];
    const entries = names.map((name): DirectoryEntry => ({ name, type: 'directory' }));
    this.#parts.push({ kind: 'stand-in', path, mount, writable: false, entries, copies: [] });
    for (const name of names) {
      const child = childOf(path, name);
      if (!this.mounts.has(child)) this.#addAutomounter(child, mount);
    }
  }

  /** False if the directory is closed to this user. */
  #addDirectory(path: string, mount: Mount, isSplit: boolean): boolean {
    if (!this.options.privileged && !this.host.mayEnter(path)) return false;
    if (this.#aboveMounts.has(path)) this.#addStandIn(path, mount);
    else this.#parts.push({ kind: 'overlay', path, mount, writable: !mount.readOnly, isSplit });
    return true;
  }

  /** For a directory that cannot be listed: the entries that we know of. */
  #knownEntries(directory: string): DirectoryEntry[] {
    const names = childrenTowards(directory, [...this.mounts.keys(), ...this.options.wanted]);
    return [...names].flatMap((name) => {
      const path = childOf(directory, name);
      const type = this.options.unusable.includes(path) ? 'directory' : this.host.typeOf(path);
      return type ? [{ name, type }] : [];
    });
  }

  /** The paths of the entries of one type that get no part or content from elsewhere. */
  #plainChildren(directory: string, entries: readonly DirectoryEntry[], type: FileType): string[] {
    return entries
      .filter((entry) => entry.type === type)
      .map(({ name }) => childOf(directory, name))
      .filter((path) => !this.mounts.has(path) && !SYSTEM_DIRECTORIES.includes(path))
      .filter((path) => !this.options.displaced.has(path));
  }

  #addStandIn(path: string, mount: Mount): void {
    const { host, options } = this;
    const entries = (host.list(path) ?? this.#knownEntries(path)).filter(
      ({ name, type }) => type !== 'device' && !options.hidden.includes(childOf(path, name)),
    );
    const files = this.#plainChildren(path, entries, 'file');
    // Whoever may write a directory may replace any file in it.
    const isOpen = !mount.readOnly && host.mayWrite(path);
    const changeable = files.filter((file) => !mount.readOnly && (isOpen || host.mayWrite(file)));
    const copies = new Set(changeable.filter((file) => host.canCopy(file)));
    const deferred = changeable.filter((file) => !copies.has(file));
    const hasEarlierChanges = [...options.displaced].some((child) => parentOf(child) === path);
    const writable = isOpen || changeable.length > 0 || hasEarlierChanges;
    const contents = { entries, copies: [...copies], deferred };
    this.#parts.push({ kind: 'stand-in', path, mount, writable, ...contents });

    for (const file of files) {
      if (!copies.has(file)) this.#expose(file);
    }
    for (const directory of this.#plainChildren(path, entries, 'directory')) {
      this.#addDirectory(directory, mount, isOpen);
    }
  }
}

/** In the order in which they are mounted. */
export function planLayout(mounts: MountTable, host: Host, options: LayoutOptions): Part[] {
  return new Planner(mounts, host, options).plan();
}
