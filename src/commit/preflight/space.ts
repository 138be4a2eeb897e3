// Checks, before a commit changes anything, that each filesystem has the bytes and inodes for it.
import { statfsSync } from 'node:fs';
import { attempt, type Problem } from '../../base/errors.js';
import { ancestorsOf, parentOf } from '../../base/paths.js';
import { withShortPath } from '../../base/fs/long-paths.js';
import { diskSize, inodeOf, isHardLinked, type Stat } from '../../base/fs/stat.js';
import { isRootUser } from '../../base/platform/user.js';
import { formatNumber, formatSize } from '../../base/text/units.js';
import { hasAfter, hasBefore, losesVersion, originOf } from '../../tree/model.js';
import { isInPlace, movedOutBy, type Plan } from '../plan/model.js';
import { CommitSite } from '../plan/site.js';

const BLOCK = 4096;
/** What the journal and the undo record take: bytes in all, bytes for each change, and inodes. */
const BOOKKEEPING = { bytes: 4 * BLOCK, bytesEach: 1000, inodes: 4 };

/** What a commit needs on one volume. */
interface Need {
  directory: string;
  bytes: number;
  inodes: number;
  /** The part of `bytes` that --no-undo would spare. */
  bytesForUndo: number;
}

class Needs {
  readonly byVolume = new Map<string, Need>();
  readonly #countedInodes = new Set<string>();

  constructor(private readonly site: CommitSite) {}

  at(directory: string): Need {
    const volume = this.site.volumeOf(directory);
    const need = this.byVolume.get(volume) ?? { directory, bytes: 0, inodes: 0, bytesForUndo: 0 };
    this.byVolume.set(volume, need);
    return need;
  }

  /** Gives the bytes that it adds. Further names of one file add none. */
  addCopy(directory: string, stat: Stat): number {
    if (isHardLinked(stat)) {
      if (this.#countedInodes.has(inodeOf(stat))) return 0;
      this.#countedInodes.add(inodeOf(stat));
    }
    const bytes = stat.type === 'file' ? Math.ceil(diskSize(stat) / BLOCK) * BLOCK : 0;
    const need = this.at(directory);
    need.bytes += bytes;
    need.inodes += 1;
    return bytes;
  }
}

function needsOf(plan: Plan, keepsOld: boolean): Iterable<Need> {
  const { site, set, oldVersions } = plan;
  const needs = new Needs(site);
  const inStore = needs.at(oldVersions);
  inStore.bytes += BOOKKEEPING.bytes + set.changes.length * BOOKKEEPING.bytesEach;
  inStore.inodes += BOOKKEEPING.inodes;

  for (const transfer of plan.writesContent ? plan.transfers : []) {
    const { change, copy } = transfer;
    if (!hasAfter(change)) continue;
    if (copy && copy.linkTo === undefined) needs.addCopy(site.destination(change), change.after);
    if (!isInPlace(transfer) || !hasBefore(change)) continue;
    needs.addCopy(oldVersions, change.before);
    const growth = Math.max(0, diskSize(change.after) - diskSize(change.before));
    needs.at(site.hostPath(parentOf(change.path))).bytes += growth;
  }

  // Old versions from other filesystems are copied into the store.
  for (const change of keepsOld && plan.staging.size > 0 ? set.changes : []) {
    if (!losesVersion(change) || !plan.staging.has(site.volumeOf(parentOf(originOf(change)))))
      continue;
    if (movedOutBy(plan, change)) continue;
    const bytes = needs.addCopy(oldVersions, change.before);
    inStore.bytesForUndo += bytes;
  }
  return needs.byVolume.values();
}

function shortageAt(path: string, { bytes, inodes, bytesForUndo }: Need): string | undefined {
  const disk = attempt(() => withShortPath(path, (short) => statfsSync(short)));
  // Some filesystems do not say how much they hold.
  if (!disk || disk.blocks === 0) return undefined;
  const free = (isRootUser ? disk.bfree : disk.bavail) * disk.bsize;
  if (bytes > free) {
    const advice = bytes - bytesForUndo <= free ? '; --no-undo needs less' : '';
    return `${formatSize(bytes)} needed, ${formatSize(free)} free${advice}`;
  }
  if (disk.files === 0 || inodes <= disk.ffree) return undefined;
  return `${formatNumber(inodes)} inodes needed, ${formatNumber(disk.ffree)} free`;
}

export function checkSpace(plan: Plan, keepsOld: boolean): Problem[] {
  const problems: Problem[] = [];
  for (const need of needsOf(plan, keepsOld)) {
    const way = [need.directory, ...ancestorsOf(need.directory)];
    const path = way.find((directory) => plan.site.directories.has(directory)) ?? need.directory;
    const shortage = shortageAt(path, need);
    if (shortage !== undefined) problems.push({ path, reason: `not enough space: ${shortage}` });
  }
  return problems;
}
