// The preflight for space.
import { statfsSync } from 'node:fs';
import { attempt, type Problem } from '../../base/errors.js';
import { ancestorsOf, parentOf } from '../../base/paths.js';
import { originOf } from '../../changes/model.js';
import { diskSize, inodeOf, isHardLinked, type Stat } from '../../fs/stat.js';
import { isRootUser } from '../../platform/user.js';
import { raw } from '../../text/bytes.js';
import { formatNumber, formatSize } from '../../text/units.js';
import type { Plan } from '../plan/plan.js';

const BLOCK = 4096;
// What the journal and the undo record take, in all and for each change.
const BOOKKEEPING = { base: 4 * BLOCK, each: 1000 };

interface Need {
  directory: string;
  bytes: number;
  entries: number;
  /** The part of `bytes` that --no-undo would spare. */
  forUndo: number;
}

export function checkSpace(plan: Plan, keepsOld: boolean): Problem[] {
  const { site } = plan;
  const needs = new Map<string, Need>();
  const counted = new Set<string>();
  const add = (directory: string, bytes: number, entries: number, forUndo = false): void => {
    const need = needs.get(site.volumeOf(directory)) ?? {
      directory,
      bytes: 0,
      entries: 0,
      forUndo: 0,
    };
    needs.set(site.volumeOf(directory), need);
    need.bytes += bytes;
    need.entries += entries;
    if (forUndo) need.forUndo += bytes;
  };
  const addCopy = (directory: string, stat: Stat, forUndo = false): void => {
    if (isHardLinked(stat) && counted.size === counted.add(inodeOf(stat)).size) return;
    add(
      directory,
      stat.type === 'file' ? Math.ceil(diskSize(stat) / BLOCK) * BLOCK : 0,
      1,
      forUndo,
    );
  };

  add(
    plan.old,
    BOOKKEEPING.base + (plan.set.changes.length + plan.cargo.length) * BOOKKEEPING.each,
    4,
  );
  for (const { change, linkTo } of plan.copies)
    if (linkTo === undefined) addCopy(site.destination(change), change.after as Stat);
  for (const {
    change: { before, after, path },
    inPlace,
  } of plan.arrivals) {
    if (inPlace) addCopy(plan.old, before as Stat);
    if (inPlace)
      add(site.hostPath(parentOf(path)), Math.max(0, diskSize(after) - diskSize(before)), 0);
  }
  for (const change of keepsOld && plan.holdings.size > 0 ? plan.set.changes : []) {
    const leaves = change.before && change.kind !== 'metadata' && change.kind !== 'renamed';
    if (leaves && plan.holdings.has(site.volumeOf(parentOf(originOf(change)))))
      addCopy(plan.old, change.before, true);
  }

  return [...needs.values()].flatMap(({ directory, bytes, entries, forUndo }): Problem[] => {
    const path =
      [directory, ...ancestorsOf(directory)].find((candidate) => site.directories.has(candidate)) ??
      directory;
    const disk = attempt(() => statfsSync(raw(path)));
    if (!disk || disk.blocks === 0) return [];
    const free = (isRootUser ? disk.bfree : disk.bavail) * disk.bsize;
    if (bytes > free) {
      const advice = bytes - forUndo <= free ? '; --no-undo needs less' : '';
      return [
        {
          path,
          reason: `not enough space: ${formatSize(bytes)} needed, ${formatSize(free)} free${advice}`,
        },
      ];
    }
    const short = disk.files > 0 && entries > disk.ffree;
    return short
      ? [
          {
            path,
            reason: `not enough space: ${formatNumber(entries)} inodes needed, ${formatNumber(disk.ffree)} free`,
          },
        ]
      : [];
  });
}
