// Lists the scope into a manifest, and refuses one that is too large before anything is copied.
import { statfsSync } from 'node:fs';
import { attempt } from '../../base/errors.js';
import type { ProgressMonitor } from '../../base/progress.js';
import { statPath } from '../../fs/batch.js';
import { diskSize, inodeOf, isDirectory, isHardLinked, type Stat } from '../../fs/stat.js';
import { readMounts } from '../../platform/mounts.js';
import { isRootUser, mayEnter, mayRead } from '../../platform/user.js';
import { raw } from '../../text/bytes.js';
import { quotePath } from '../../text/quote.js';
import { formatNumber, formatSize } from '../../text/units.js';
import { readTree } from './listing.js';
import { CloneManifest, type ManifestEntry } from './manifest.js';
import { canReflink } from './reflinks.js';
import { refuse } from './scope.js';

/** `bytes` counts only what has to be copied, and so not reflinks. */
export const LIMITS = { entries: 500_000, bytes: 20e9 };
const BLOCK = 4096;
const NARROWER =
  'Give a smaller --scope, or leave a large directory out with --share, which makes writes there real.';
const OF_THE_KERNEL =
  /^(proc|sysfs|devtmpfs|devpts|cgroup2?|debugfs|tracefs|securityfs|autofs|mqueue|bpf)$/;

export interface Size {
  entries: number;
  bytes: number;
}

/** Why a scope of that size is not cloned. `free` is what the store's filesystem has left. */
export function excess(
  { entries, bytes }: Size,
  free: Size,
): { reason: string; hint: string } | undefined {
  const elsewhere = `Free some, or set WHATIF_HOME to a directory on another filesystem. ${NARROWER}`;
  if (entries > LIMITS.entries)
    return { reason: `it holds more than ${formatNumber(LIMITS.entries)} entries`, hint: NARROWER };
  if (bytes > LIMITS.bytes)
    return {
      reason: `it holds more than ${formatSize(LIMITS.bytes)}, and there are no reflinks from there to the store`,
      hint: NARROWER,
    };
  if (bytes > free.bytes)
    return {
      reason: `not enough space: at least ${formatSize(bytes)} needed, ${formatSize(free.bytes)} free`,
      hint: elsewhere,
    };
  return entries > free.entries
    ? {
        reason: `not enough space: at least ${formatNumber(entries)} inodes needed, ${formatNumber(free.entries)} free`,
        hint: elsewhere,
      }
    : undefined;
}

function freeIn(directory: string): Size {
  const disk = attempt(() => statfsSync(raw(directory)));
  return {
    bytes: disk?.blocks ? (isRootUser ? disk.bfree : disk.bavail) * disk.bsize : Infinity,
    entries: disk?.files ? disk.ffree : Infinity,
  };
}

export interface Survey {
  manifest: CloneManifest;
  /** Directories that could not be listed, and so are left out of the clone. */
  unlisted: Set<ManifestEntry>;
}

/** `directory` is where the clone will be. */
export async function survey(
  scope: string,
  excluded: readonly string[],
  directory: string,
  monitor: ProgressMonitor,
): Promise<Survey> {
  const mounts = readMounts();
  const mayList = (path: string): boolean =>
    mayRead(path) && mayEnter(path) && !OF_THE_KERNEL.test(mounts.get(path)?.type ?? '');
  if (!mayList(scope))
    refuse(`cannot clone ${quotePath(scope)}: it cannot be listed`, 'Give another --scope.');
  const [top, store, free] = [
    (await statPath(scope)) as Stat,
    (await statPath(directory)) as Stat,
    freeIn(directory),
  ];
  const root: ManifestEntry = { host: top, meant: top, children: new Map() };
  const [unlisted, counted] = [new Set<ManifestEntry>(), new Set<string>()];
  // Reflinks work within one filesystem, which is tried only once it matters.
  const size = { entries: 1, near: 0, far: 0 };
  let reflinks: Promise<boolean> | undefined;

  await readTree(
    scope,
    root,
    {
      visit(parent, { path, name, stat }) {
        const item: ManifestEntry = {
          host: stat,
          meant: stat,
          planted: undefined,
          children: undefined,
        };
        parent.children?.set(name, item);
        size.entries++;
        if (excluded.includes(path)) return undefined;
        const isNew = !isHardLinked(stat) || counted.size < counted.add(inodeOf(stat)).size;
        if (stat.type === 'file' && isNew)
          size[stat.dev === store.dev || stat.dev === top.dev ? 'near' : 'far'] +=
            Math.ceil(diskSize(stat) / BLOCK) * BLOCK;
        if (!isDirectory(stat)) return undefined;
        if (mayList(path)) return Object.assign(item, { children: new Map() });
        unlisted.add(item);
        return undefined;
      },
      async pause() {
        const { entries, near, far } = size;
        monitor.progress?.('Listing', entries, 0);
        const problem = excess({ entries, bytes: near + far }, free);
        if (!problem) return;
        const left = (await (reflinks ??= canReflink(sampleOf(root, scope), directory)))
          ? excess({ entries, bytes: far }, free)
          : problem;
        if (left) refuse(`cannot clone ${quotePath(scope)}: ${left.reason}`, left.hint);
      },
    },
    monitor,
  );
  return { manifest: new CloneManifest(scope, root), unlisted };
}

/** The smallest readable file on the scope's own filesystem that is too large to be kept in its inode. */
function sampleOf(root: ManifestEntry, scope: string): string | undefined {
  let best: [size: number, path: string | undefined] = [Infinity, undefined];
  for (const [{ host }, path] of new CloneManifest(scope, root).items()) {
    if (
      host?.type === 'file' &&
      host.dev === root.host?.dev &&
      host.size >= BLOCK &&
      host.size < best[0] &&
      mayRead(path)
    )
      best = [host.size, path];
  }
  return best[1];
}
