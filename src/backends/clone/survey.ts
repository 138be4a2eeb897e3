// Lists the scope into a manifest, and refuses one that is too large before anything is copied.
import { statfsSync } from 'node:fs';
import { raw } from '../../system/bytes.js';
import { attempt } from '../../system/errors.js';
import { diskSize, type Facts, inodeOf, isDirectory, isHardLinked } from '../../system/facts.js';
import { stat } from '../../system/files.js';
import { readMounts } from '../../system/mounts.js';
import type { Pace } from '../../system/pace.js';
import { quotePath } from '../../system/quote.js';
import { formatNumber, formatSize } from '../../system/units.js';
import { isRootUser, mayEnter, mayRead } from '../../system/user.js';
import { readTree } from './listing.js';
import { type Item, Manifest } from './manifest.js';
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
  manifest: Manifest;
  /** Directories that could not be listed, and so are left out of the clone. */
  unlisted: Set<Item>;
}

/** `directory` is where the clone will be. */
export async function survey(
  scope: string,
  excluded: readonly string[],
  directory: string,
  pace: Pace,
): Promise<Survey> {
  const mounts = readMounts();
  const mayList = (path: string): boolean =>
    mayRead(path) && mayEnter(path) && !OF_THE_KERNEL.test(mounts.get(path)?.type ?? '');
  if (!mayList(scope))
    refuse(`cannot clone ${quotePath(scope)}: it cannot be listed`, 'Give another --scope.');
  const [top, store, free] = [
    (await stat(scope)) as Facts,
    (await stat(directory)) as Facts,
    freeIn(directory),
  ];
  const root: Item = { host: top, meant: top, children: new Map() };
  const [unlisted, counted] = [new Set<Item>(), new Set<string>()];
  // Reflinks work within one filesystem, which is tried only once it matters.
  const size = { entries: 1, near: 0, far: 0 };
  let reflinks: Promise<boolean> | undefined;

  await readTree(
    scope,
    root,
    {
      visit(parent, { path, name, facts }) {
        const item: Item = { host: facts, meant: facts, planted: undefined, children: undefined };
        parent.children?.set(name, item);
        size.entries++;
        if (excluded.includes(path)) return undefined;
        const isNew = !isHardLinked(facts) || counted.size < counted.add(inodeOf(facts)).size;
        if (facts.type === 'file' && isNew)
          size[facts.dev === store.dev || facts.dev === top.dev ? 'near' : 'far'] +=
            Math.ceil(diskSize(facts) / BLOCK) * BLOCK;
        if (!isDirectory(facts)) return undefined;
        if (mayList(path)) return Object.assign(item, { children: new Map() });
        unlisted.add(item);
        return undefined;
      },
      async pause() {
        const { entries, near, far } = size;
        pace.progress?.('Listing', entries, 0);
        const problem = excess({ entries, bytes: near + far }, free);
        if (!problem) return;
        const left = (await (reflinks ??= canReflink(sampleOf(root, scope), directory)))
          ? excess({ entries, bytes: far }, free)
          : problem;
        if (left) refuse(`cannot clone ${quotePath(scope)}: ${left.reason}`, left.hint);
      },
    },
    pace,
  );
  return { manifest: new Manifest(scope, root), unlisted };
}

/** The smallest readable file on the scope's own filesystem that is too large to be kept in its inode. */
function sampleOf(root: Item, scope: string): string | undefined {
  let best: [size: number, path: string | undefined] = [Infinity, undefined];
  for (const [{ host }, path] of new Manifest(scope, root).items()) {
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
