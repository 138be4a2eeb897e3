// The preflight for space.
import { statfsSync } from 'node:fs';
import { originOf } from '../changes/model.js';
import { raw } from '../system/bytes.js';
import { attempt, type Problem } from '../system/errors.js';
import { diskSize, type Facts, inodeOf, isHardLinked } from '../system/facts.js';
import { ancestorsOf, parentOf } from '../system/paths.js';
import { formatNumber, formatSize } from '../system/units.js';
import { isRootUser } from '../system/user.js';
import type { Plan } from './plan.js';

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
  const addCopy = (directory: string, facts: Facts, forUndo = false): void => {
    if (isHardLinked(facts) && counted.size === counted.add(inodeOf(facts)).size) return;
    add(
      directory,
      facts.type === 'file' ? Math.ceil(diskSize(facts) / BLOCK) * BLOCK : 0,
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
    if (linkTo === undefined) addCopy(site.destination(change), change.after as Facts);
  for (const {
    change: { before, after, path },
    inPlace,
  } of plan.arrivals) {
    if (inPlace) addCopy(plan.old, before as Facts);
    if (inPlace)
      add(site.hostPath(parentOf(path)), Math.max(0, diskSize(after) - diskSize(before)), 0);
  }
  for (const change of keepsOld && plan.holdings.size > 0 ? plan.set.changes : []) {
    const leaves = change.before && change.kind !== 'metadata' && change.kind !== 'renamed';
    if (leaves && plan.holdings.has(site.volumeOf(parentOf(originOf(change)))))
      addCopy(plan.old, change.before as Facts, true);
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
