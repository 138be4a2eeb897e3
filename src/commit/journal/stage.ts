// Stages a commit: does all that can be done before the host changes, the slow copies above all.
import { WhatifError } from '../../base/errors.js';
import { parentOf } from '../../base/paths.js';
import type { Reporter } from '../../base/progress.js';
import { perform, performEach, performInAnyOrder, SLICE, statEach } from '../../base/fs/batch.js';
import { Flush } from '../../base/fs/flush.js';
import { type Operation, optional, setAttributes, setMtime } from '../../base/fs/operations.js';
import { isDirectory, openMode, type Stat } from '../../base/fs/stat.js';
import { gid, uid } from '../../base/platform/user.js';
import { quotePath } from '../../base/text/quote.js';
import { chunksOf } from '../../base/stream.js';
import { copier } from '../../tree/copies.js';
import {
  bringsVersion,
  hasAfter,
  hasHostSource,
  isBorrowing,
  sourceOf,
  statOf,
  toFlush,
} from '../../tree/model.js';
import {
  allTransfers,
  movedInBy,
  type Plan,
  type Transfer,
  waitingPlaceOf,
} from '../plan/model.js';
import { type MainSteps, needsSealing, Sequence } from '../plan/sequence.js';
import { reportLostLabels } from './labels.js';
import { versionOf } from './steps.js';

function directoryOperations(plan: Plan): Operation[] {
  const operations: Operation[] = [['mkdir', plan.oldVersions]];
  for (const staging of plan.staging.values()) {
    operations.push(['mkdir', staging]);
    // The parent keeps its mtime, since this directory is gone again at the end.
    const parent = plan.site.directories.get(parentOf(staging));
    if (parent) operations.push(optional(setMtime(parentOf(staging), parent)));
  }
  return operations.concat(plan.buckets.map((bucket) => ['mkdir', bucket]));
}

/** Gives a function from a planned copy to the operations that make it. */
function copyOperations(plan: Plan): (transfer: Transfer) => Operation[] {
  const copyOrLink = copier();
  return ({ change, copy: planned }) => {
    if (!planned || !hasAfter(change)) return [];
    const { to, volume, linkTo } = planned;
    if (linkTo !== undefined) return [['link', linkTo, to]];
    const { after } = change;
    const setMetadata = (): Operation[] => {
      const asMade: Stat = { ...after, mode: 0o700, uid, gid, xattrs: {}, flags: undefined };
      const actions = setAttributes(to, asMade, { ...after, mode: openMode(after) });
      return [...actions, setMtime(to, after)].map(optional);
    };
    // A directory that has no source of its own is made from its stat.
    if (isDirectory(after) && (change.source === undefined || hasHostSource(change))) {
      return [['mkdir', to], ...setMetadata()];
    }
    const copy = copyOrLink(sourceOf(plan.set, change), to, after, volume);
    if (isBorrowing(change) && copy[0] === 'copy') {
      const { source, borrowed } = change;
      const isUnedited: Operation = ['expect', source, ...versionOf(borrowed, 'without ctime')];
      return [copy, isUnedited, ...setAttributes(to, borrowed, after), setMtime(to, after)];
    }
    // A host file that stands in for the new version has the old attributes.
    return hasHostSource(change) && !change.borrowed ? [copy, ...setMetadata()] : [copy];
  };
}

/**
 * Whether the new versions still have the inodes that the scan found. They do not if the sandbox
 * has been copied or edited.
 */
async function haveScannedInodes(plan: Plan, transfers: readonly Transfer[]): Promise<boolean> {
  try {
    await performEach(transfers, ({ change, copy }) =>
      copy ? [] : [['expect', sourceOf(plan.set, change), statOf(change).ino]],
    );
    return true;
  } catch (error) {
    if (error instanceof WhatifError) throw error;
    return false;
  }
}

/**
 * The journal must know for certain the inode of each new version that a step names. Gives those
 * that may not be the scan's.
 */
async function findInodes(
  plan: Plan,
  transfers: readonly Transfer[],
): Promise<Map<Transfer, Stat['ino']>> {
  const named = transfers.filter(
    (transfer) =>
      bringsVersion(transfer.change) &&
      !movedInBy(plan, transfer.change) &&
      (transfer.arrives !== undefined || needsSealing(plan, transfer)),
  );
  const isAsScanned = plan.isFresh || (await haveScannedInodes(plan, named));
  const inodes = new Map<Transfer, Stat['ino']>();
  await statEach(
    isAsScanned ? named.filter(({ copy }) => copy) : named,
    (transfer) => waitingPlaceOf(plan, transfer),
    (transfer, stat) => {
      if (!stat) {
        throw new WhatifError(
          'FAILED',
          `the new version of ${quotePath(transfer.change.path)} is missing from the store`,
        );
      }
      inodes.set(transfer, stat.ino);
    },
  );
  return inodes;
}

function* pathsToFlush(plan: Plan): Generator<string> {
  for (const transfer of allTransfers(plan)) {
    if (bringsVersion(transfer.change) && !movedInBy(plan, transfer.change))
      yield* toFlush([transfer.change], () => waitingPlaceOf(plan, transfer));
  }
}

/** Gives the steps that are left to take. Adds the new versions to `flush`. */
export async function stage(plan: Plan, flush: Flush, monitor: Reporter): Promise<MainSteps> {
  await perform(directoryOperations(plan));
  if (plan.writesContent) {
    await performEach(plan.transfers, copyOperations(plan), { ...monitor, activity: 'Copying' });
    await reportLostLabels(plan.transfers, monitor);
  }

  const sequence = new Sequence(plan);
  const removeMarks = ({ change, copy }: Transfer): Operation[] =>
    change.marks && !copy && bringsVersion(change)
      ? [['unmark', sourceOf(plan.set, change), change.marks]]
      : [];
  for (const slice of chunksOf(plan.transfers, SLICE)) {
    await performInAnyOrder(slice, removeMarks, monitor);
    const inodes = await findInodes(plan, slice);
    for (const transfer of slice) sequence.add(transfer, inodes.get(transfer));
  }

  const staging = [...plan.staging.values()];
  flush
    .add(plan.buckets, pathsToFlush(plan), [plan.oldVersions, ...staging], staging.map(parentOf))
    .addFilesystems([plan.set.directory, ...staging]);
  return sequence.finish();
}
