// Stages a commit: does all that can be done before the host changes, the slow copies above all.
import { WhatifError } from '../../base/errors.js';
import { parentOf } from '../../base/paths.js';
import type { Reporter } from '../../base/progress.js';
import { copier } from '../../tree/copies.js';
import {
  bringsVersion,
  type Change,
  hasHostSource,
  type NewVersion,
  sourceOf,
  toFlush,
} from '../../tree/model.js';
import { openSources } from '../../tree/sources.js';
import { perform, performEach, performInAnyOrder, statEach } from '../../base/fs/batch.js';
import { Flush } from '../../base/fs/flush.js';
import { type Operation, optional, setAttributes, setMtime } from '../../base/fs/operations.js';
import { isClosed, isDirectory, openMode, type Stat } from '../../base/fs/stat.js';
import { gid, uid } from '../../base/platform/user.js';
import { quotePath } from '../../base/text/quote.js';
import type { Copy, Plan } from '../plan/model.js';
import type { InodeOf } from '../plan/sequence.js';
import { reportLostLabels } from './labels.js';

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
function copyOperations(plan: Plan): (copy: Copy) => Operation[] {
  const copyOrLink = copier();
  return ({ change, to, volume, linkTo }) => {
    if (linkTo !== undefined) return [['link', linkTo, to]];
    const { after } = change;
    const setMetadata = (): Operation[] => {
      const asMade: Stat = { ...after, mode: 0o700, uid, gid, xattrs: {} };
      const actions = setAttributes(to, asMade, { ...after, mode: openMode(after) });
      return [...actions, setMtime(to, after)].map(optional);
    };
    // A directory that has no source of its own is made from its stat.
    if (isDirectory(after) && (change.source === undefined || hasHostSource(change))) {
      return [['mkdir', to], ...setMetadata()];
    }
    const copy = copyOrLink(sourceOf(plan.set, change), to, after, volume);
    // A host file that stands in for the new version has the old attributes.
    return hasHostSource(change) ? [copy, ...setMetadata()] : [copy];
  };
}

/** Where the new versions wait for their steps. */
class WaitingPlaces {
  readonly #copies: Map<Change, string>;

  constructor(private readonly plan: Plan) {
    this.#copies = new Map(plan.copies.map(({ change, to }) => [change, to]));
  }

  isCopied = (change: Change): boolean => this.#copies.has(change);
  pathOf = (change: Change): string => this.#copies.get(change) ?? sourceOf(this.plan.set, change);
}

/**
 * Whether the new versions still have the inodes that the scan found. They do not if the sandbox
 * has been copied or edited.
 */
async function haveScannedInodes(
  versions: readonly NewVersion[],
  places: WaitingPlaces,
): Promise<boolean> {
  try {
    await performEach(versions, (change) => [['expect', places.pathOf(change), change.after.ino]]);
    return true;
  } catch (error) {
    if (error instanceof WhatifError) throw error;
    return false;
  }
}

/** The journal must know for certain the inode of each new version that a step names. */
async function findInodes(
  plan: Plan,
  versions: readonly NewVersion[],
  places: WaitingPlaces,
): Promise<InodeOf> {
  const arriving = plan.arrivals.map(({ change }) => change).filter(bringsVersion);
  const toSeal = versions.filter(({ after }) => isDirectory(after) || isClosed(after));
  const named = arriving.concat(toSeal);
  const isAsScanned =
    plan.isFresh ||
    (await haveScannedInodes(
      named.filter((change) => !places.isCopied(change)),
      places,
    ));

  const inodes = new Map<Change, Stat['ino']>();
  await statEach(
    isAsScanned ? named.filter(places.isCopied) : named,
    places.pathOf,
    (change, stat) => {
      if (!stat) {
        throw new WhatifError(
          'FAILED',
          `the new version of ${quotePath(change.path)} is missing from the store`,
        );
      }
      inodes.set(change, stat.ino);
    },
  );
  return (change) => inodes.get(change) ?? change.after.ino;
}

/** Adds the new versions to `flush`. */
export async function stage(plan: Plan, flush: Flush, monitor: Reporter): Promise<InodeOf> {
  await openSources(plan.set);
  await perform(directoryOperations(plan));
  await performEach(plan.copies, copyOperations(plan), { ...monitor, activity: 'Copying' });
  await reportLostLabels(plan.copies, monitor);

  const places = new WaitingPlaces(plan);
  const versions = plan.set.changes.filter(bringsVersion);
  const marked = versions.filter((change) => change.marks && !places.isCopied(change));
  const removeMarks = (change: Change): Operation[] =>
    change.marks ? [['unmark', places.pathOf(change), change.marks]] : [];
  await performInAnyOrder(marked, removeMarks, monitor);

  const staging = [...plan.staging.values()];
  flush
    .add(
      toFlush(versions, places.pathOf),
      toFlush(plan.bulk, places.pathOf),
      [plan.oldVersions, ...staging],
      plan.buckets,
      staging.map(parentOf),
    )
    .addFilesystems([plan.set.directory, ...staging]);
  return findInodes(plan, versions, places);
}
