// Lists a host directory into a new manifest, and refuses one that is too large before anything is
// copied. With the manifest of a kept clone, only the directories that have changed are read.
import type { ProgressMonitor } from '../../../base/progress.js';
import { statPath } from '../../../base/fs/batch.js';
import { inodeOf, isDirectory, isHardLinked, type Stat } from '../../../base/fs/stat.js';
import { readMounts } from '../../../base/platform/mounts.js';
import { mayEnter, mayRead } from '../../../base/platform/user.js';
import { quotePath } from '../../../base/text/quote.js';
import { unbundle } from '../manifest/bundle.js';
import type { ManifestEntry } from '../manifest/entry.js';
import { CloneManifest } from '../manifest/manifest.js';
import { refuse } from '../scope.js';
import { type ListedEntry, type NamedStat, readTree, type TreeVisitor } from '../tree/read-tree.js';
import { findUnchanged, knownEntries } from '../tree/stamps.js';
import { freeSpaceIn, spaceTakenBy, type TreeSize, whyTooLarge } from './limits.js';
import { canReflink } from './reflinks.js';

export interface ListingRequest {
  scope: string;
  /** Paths that are listed, but neither entered nor copied. */
  excluded: readonly string[];
  /** A directory on the filesystem that the clone will be on. */
  runDirectory: string;
  /** A kept clone of the scope. The space that it takes counts as free. */
  previous: { manifest: CloneManifest; size: TreeSize } | undefined;
  monitor: ProgressMonitor;
}

export interface HostListing {
  manifest: CloneManifest;
  /** Directories that could not be listed, and so are left out of the clone. */
  unlisted: Set<ManifestEntry>;
  size: TreeSize;
}

/** A host directory in the new manifest, and in that of the kept clone. */
interface HostDirectory {
  entry: ManifestEntry;
  previous: ManifestEntry | undefined;
}

const LARGEST_INLINE_FILE = 4095;
const KERNEL_FILESYSTEMS =
  /^(proc|sysfs|devtmpfs|devpts|cgroup2?|debugfs|tracefs|securityfs|autofs|mqueue|bpf)$/;

/** The smallest readable file on the scope's filesystem that is too large to lie in its inode. */
function reflinkSample(manifest: CloneManifest): string | undefined {
  let best: { size: number; path: string } | undefined;
  for (const { entry, path } of manifest.entries()) {
    const { host } = entry;
    if (host?.type !== 'file' || host.dev !== manifest.root.host?.dev) continue;
    const isBetter = host.size > LARGEST_INLINE_FILE && host.size < (best?.size ?? Infinity);
    if (isBetter && mayRead(path)) best = { size: host.size, path };
  }
  return best?.path;
}

class HostLister implements TreeVisitor<HostDirectory> {
  readonly listing: HostListing;
  readonly #mounts = readMounts();
  readonly #free: TreeSize;
  readonly #countedInodes = new Set<string>();
  /** The part of the size that is on other filesystems, which reflinks cannot reach. */
  #foreignBytes = 0;
  /** Tried only once the size makes it matter. */
  #hasReflinks: Promise<boolean> | undefined;

  constructor(
    private readonly request: ListingRequest,
    top: Stat,
    /** The filesystems of the scope and of the store. */
    private readonly ownDevices: readonly (number | undefined)[],
    private readonly unchanged: ReadonlySet<ManifestEntry>,
  ) {
    const root = { host: top, wanted: top, children: new Map<string, ManifestEntry>() };
    const manifest = new CloneManifest(request.scope, root);
    this.listing = { manifest, unlisted: new Set(), size: { entries: 1, bytes: 0 } };
    const free = freeSpaceIn(request.runDirectory);
    const reused = request.previous?.size ?? { entries: 0, bytes: 0 };
    this.#free = { entries: free.entries + reused.entries, bytes: free.bytes + reused.bytes };
  }

  mayList(path: string): boolean {
    const type = this.#mounts.get(path)?.type ?? '';
    return mayRead(path) && mayEnter(path) && !KERNEL_FILESYSTEMS.test(type);
  }

  #countBytes(stat: Stat): void {
    if (stat.type !== 'file') return;
    if (isHardLinked(stat)) {
      if (this.#countedInodes.has(inodeOf(stat))) return;
      this.#countedInodes.add(inodeOf(stat));
    }
    this.#addBytes(spaceTakenBy(stat), stat.dev);
  }

  #addBytes(bytes: number, device: number | undefined): void {
    this.listing.size.bytes += bytes;
    if (!this.ownDevices.includes(device)) this.#foreignBytes += bytes;
  }

  known({ entry, previous }: HostDirectory): NamedStat[] | undefined {
    const known = knownEntries(previous, 'host', entry.host, this.unchanged);
    if (!previous?.bundle) return known;
    if (known) {
      entry.bundle = previous.bundle;
      this.listing.size.entries += entry.bundle.count;
      this.#addBytes(entry.bundle.bytes, entry.host?.dev);
    } else {
      unbundle(previous);
    }
    return known;
  }

  visit(parent: HostDirectory, { path, name, stat }: ListedEntry): HostDirectory | undefined {
    const entry: ManifestEntry = {
      host: stat,
      wanted: stat,
      copied: undefined,
      children: undefined,
    };
    parent.entry.children?.set(name, entry);
    this.listing.size.entries++;
    if (this.request.excluded.includes(path)) return undefined;
    this.#countBytes(stat);
    if (!isDirectory(stat)) return undefined;
    if (!this.mayList(path)) {
      this.listing.unlisted.add(entry);
      return undefined;
    }
    entry.children = new Map();
    return { entry, previous: parent.previous?.children?.get(name) };
  }

  /** Refuses as soon as what has been listed so far is too much. */
  async pause(): Promise<void> {
    const { scope, runDirectory, monitor } = this.request;
    const { manifest, size } = this.listing;
    monitor.progress?.('Listing', size.entries, 0);
    let problem = whyTooLarge(size, this.#free);
    if (!problem) return;
    this.#hasReflinks ??= canReflink(reflinkSample(manifest), runDirectory);
    if (await this.#hasReflinks)
      problem = whyTooLarge({ entries: size.entries, bytes: this.#foreignBytes }, this.#free);
    if (problem) refuse(`cannot clone ${quotePath(scope)}: ${problem.reason}`, problem.hint);
  }
}

export async function listHost(request: ListingRequest): Promise<HostListing> {
  const { scope, runDirectory, monitor } = request;
  const previous = request.previous?.manifest;
  const unchanged = previous
    ? await findUnchanged(previous, 'host', scope)
    : new Set<ManifestEntry>();

  const top = await statPath(scope);
  const store = await statPath(runDirectory);
  const lister = top && new HostLister(request, top, [top.dev, store?.dev], unchanged);
  if (!lister?.mayList(scope))
    refuse(`cannot clone ${quotePath(scope)}: it cannot be listed`, 'Give another --scope.');

  const root = { entry: lister.listing.manifest.root, previous: previous?.root };
  await readTree(scope, root, lister, monitor);
  return lister.listing;
}
