// Lists a host directory, and refuses one that is too large before anything is copied. With the
// listing of a kept clone, only the directories that have changed are read.
import type { ProgressMonitor } from '../../../base/progress.js';
import { statPath } from '../../../base/fs/batch.js';
import { inodeOf, isHardLinked, type Stat } from '../../../base/fs/stat.js';
import { readMounts } from '../../../base/platform/mounts.js';
import { mayEnter, mayRead } from '../../../base/platform/user.js';
import { quotePath } from '../../../base/text/quote.js';
import { countChildren, Listing } from '../../../tree/listing.js';
import { type Reader, relist } from '../../../tree/relist.js';
import { bundleUp } from '../bundles.js';
import { asHostLink, hostLinksIn, isHostLink, targetOnHost } from '../host-links.js';
import { refuse } from '../scope.js';
import { canReflink, freeSpaceIn, spaceTakenBy, type TreeSize, whyTooLarge } from './limits.js';
import { fits } from './tally.js';

export interface ListingRequest extends Pick<Reader, 'isRacy' | 'writableSince'> {
  scope: string;
  /** Paths that are listed, but neither entered nor copied. */
  excluded: readonly string[];
  /** A directory on the filesystem that the clone will be on. */
  runDirectory: string;
  /** Of a kept clone of the scope. The space that it takes counts as free. */
  previous: { host: Listing; size: TreeSize } | undefined;
  monitor: ProgressMonitor;
  /** The roots that lie in this one. They are not listed at all. */
  inner?: readonly string[] | undefined;
  /** What gets a host link: some paths, each with the link's target, and whatever else must. */
  links?: {
    targets: ReadonlyMap<string, string>;
    mustLink: (path: string, stat: Stat) => boolean;
  };
  /** Past this size, the listing is given up. */
  most?: TreeSize | undefined;
}

/** The tree is larger than `most`. */
export class Overgrown extends Error {}

/** Nothing is taken over from the last listing where this one is to treat an entry differently. */
function distrust(before: Listing, { excluded, inner = [], links }: ListingRequest): void {
  const mark = (path: string): void => {
    const entry = before.at(path);
    if (entry) entry.isRacy = true;
  };
  for (const path of excluded) if (before.at(path)?.children) mark(path);
  inner.forEach(mark);
  for (const path of [...hostLinksIn({ host: before }), ...(links?.targets.keys() ?? [])]) {
    const stat = before.at(path)?.stat;
    if (!isHostLink(stat) || stat?.target !== links?.targets.get(path)) mark(path);
  }
}

const LARGEST_INLINE_FILE = 4095;
const KERNEL_FILESYSTEMS =
  /^(proc|sysfs|devtmpfs|devpts|cgroup2?|debugfs|tracefs|securityfs|autofs|mqueue|bpf)$/;

/** The smallest readable file on the scope's filesystem that is too large to lie in its inode. */
function reflinkSample(host: Listing): string | undefined {
  let best: { size: number; path: string } | undefined;
  for (const { entry, path } of host.walk()) {
    const { type, dev, size } = entry.stat;
    if (type !== 'file' || dev !== host.root?.stat.dev) continue;
    const isBetter = size > LARGEST_INLINE_FILE && size < (best?.size ?? Infinity);
    if (isBetter && mayRead(path)) best = { size, path };
  }
  return best?.path;
}

/** Counts the bytes of the files on all but the `spared` devices. */
function measure(host: Listing, excluded: readonly string[], spared: unknown[] = []): TreeSize {
  const size = { entries: 1, bytes: 0 };
  const uncounted = new Set(excluded.map((path) => host.at(path)));
  const counted = new Set<string>();
  for (const { entry: directory } of host.directories()) {
    size.entries += countChildren(directory);
    if (!spared.includes(directory.stat.dev)) size.bytes += directory.bundle?.bytes ?? 0;
    directory.children?.forEach((child) => {
      const { stat } = child;
      if (stat.type !== 'file' || uncounted.has(child) || spared.includes(stat.dev)) return;
      if (isHardLinked(stat)) {
        if (counted.has(inodeOf(stat))) return;
        counted.add(inodeOf(stat));
      }
      size.bytes += spaceTakenBy(stat);
    });
  }
  return size;
}

/** A directory that could not be entered has no children in the listing, and is not cloned. */
export async function listHost(
  request: ListingRequest,
): Promise<{ host: Listing; size: TreeSize }> {
  const { scope, excluded, runDirectory, previous, monitor, inner, links, most, ...trust } =
    request;
  const free = freeSpaceIn(runDirectory);
  free.entries += previous?.size.entries ?? 0;
  free.bytes += previous?.size.bytes ?? 0;
  const check = (size: TreeSize): void => {
    if (most && !fits(size, most)) throw new Overgrown();
    const problem = whyTooLarge(size, free);
    if (problem) refuse(`cannot clone ${quotePath(scope)}: ${problem.reason}`, problem.hint);
  };

  const before = previous?.host ?? new Listing(scope);
  distrust(before, request);
  const mounts = readMounts();
  let entries = 0;
  const reader: Reader = {
    ...trust,
    monitor,
    bundleUp,
    takes(found) {
      const { path, stat } = found;
      entries++;
      if (inner?.includes(path)) return false;
      if (!links || isHostLink(stat) || excluded.includes(path)) return true;
      const target = links.targets.get(path);
      if (target !== undefined || links.mustLink(path, stat))
        found.stat = asHostLink(stat, target ?? targetOnHost(path));
      return true;
    },
    enters: ({ path }) =>
      !excluded.includes(path) &&
      mayRead(path) &&
      mayEnter(path) &&
      !KERNEL_FILESYSTEMS.test(mounts.get(path)?.type ?? ''),
    pause() {
      monitor.progress?.('Listing', entries, 0);
      check({ entries, bytes: 0 });
    },
  };
  const host = await relist({ location: scope, before }, reader);
  if (!host.root?.children)
    refuse(`cannot clone ${quotePath(scope)}: it cannot be listed`, 'Give another --scope.');

  const size = measure(host, excluded);
  if (most && !fits(size, most)) throw new Overgrown();
  if (whyTooLarge(size, free)) {
    // Reflinks take no space, but cannot reach other filesystems.
    const hasReflinks = await canReflink(reflinkSample(host), runDirectory);
    const devices = [host.root.stat.dev, (await statPath(runDirectory))?.dev];
    check(hasReflinks ? measure(host, excluded, devices) : size);
  }
  return { host, size };
}
