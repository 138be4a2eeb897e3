// Everything that can be done before the host changes: the slow copies above all.
import { WhatifError } from '../../base/errors.js';
import { parentOf } from '../../base/paths.js';
import type { ProgressMonitor } from '../../base/progress.js';
import { copier } from '../../changes/copies.js';
import {
  bringsVersion,
  type Change,
  hasHostSource,
  sourceOf,
  toFlush,
} from '../../changes/model.js';
import { openSources } from '../../changes/sources.js';
import { perform, performEach, statEach } from '../../fs/batch.js';
import type { Flush } from '../../fs/flush.js';
import { type Operation, optional, setAttributes, setMtime } from '../../fs/operations.js';
import { isClosed, isDirectory, openMode, type Stat } from '../../fs/stat.js';
import { gid, uid } from '../../platform/user.js';
import { quotePath } from '../../text/quote.js';
import type { Copy, Plan } from '../plan/plan.js';
import type { InodeOf } from '../plan/sequence.js';

/** The parent keeps its mtime, since this directory is gone again at the end. */
function makeHolding(plan: Plan, holding: string): Operation[] {
  const parent = parentOf(holding);
  return [
    ['mkdir', holding],
    optional(setMtime(parent, plan.site.directories.get(parent) as Stat)),
  ];
}

function copyOperations(plan: Plan): (copy: Copy) => Operation[] {
  const copy = copier();
  return ({ change, to, volume, linkTo }) => {
    const after = change.after as Stat;
    if (linkTo !== undefined) return [['link', linkTo, to]];
    const blank: Stat = { ...after, mode: 0o700, uid, gid, xattrs: {} };
    // A directory is made from its stat: it may have no source, or one whose mode was opened.
    if (isDirectory(after) && (change.source === undefined || hasHostSource(change))) {
      return [
        ['mkdir', to],
        ...setAttributes(to, blank, { ...after, mode: openMode(after) }).map(optional),
        setMtime(to, after),
      ];
    }
    const made: Operation[] = [copy(sourceOf(plan.set, change), to, after, volume)];
    // A host file that stands in for the new version has the old attributes.
    if (change.source === sourceOf(plan.set, change))
      made.push(
        ...setAttributes(to, blank, { ...after, mode: openMode(after) }).map(optional),
        optional(setMtime(to, after)),
      );
    return made;
  };
}

export async function stage(plan: Plan, flush: Flush, monitor: ProgressMonitor): Promise<InodeOf> {
  const { set } = plan;
  await openSources(set);
  await perform([
    ['mkdir', plan.old],
    ...[...plan.holdings.values()].flatMap((holding) => makeHolding(plan, holding)),
  ]);
  await performEach(plan.shelves, (shelf) => [['mkdir', shelf]]);
  await performEach(plan.copies, copyOperations(plan), { ...monitor, activity: 'Copying' });
  const copies = new Map(plan.copies.map(({ change, to }) => [change, to]));
  const waitsAt = (change: Change): string => copies.get(change) ?? sourceOf(set, change);
  const versions = set.changes.filter(bringsVersion);
  const unmark = (change: Change): Operation[] =>
    change.marks && !copies.has(change) ? [['unmark', waitsAt(change), change.marks]] : [];
  await performEach(versions, unmark, monitor);

  // The journal must know the inodes for certain. They are those of the change set, unless the sandbox was copied or edited.
  const needed = plan.arrivals
    .map(({ change }) => change)
    .filter(bringsVersion)
    .concat(versions.filter(({ after }) => isDirectory(after) || isClosed(after)));
  const expect = (change: Change): Operation[] =>
    copies.has(change) ? [] : [['expect', waitsAt(change), (change.after as Stat).ino]];
  const isAsScanned =
    plan.isFresh ||
    (await performEach(needed, expect).then(
      () => true,
      () => false,
    ));
  const inodes = new Map<Change, Stat['ino']>();
  await statEach(
    isAsScanned ? needed.filter((change) => copies.has(change)) : needed,
    waitsAt,
    (change, stat) => {
      if (!stat)
        throw new WhatifError(
          'FAILED',
          `the new version of ${quotePath(change.path)} is missing from the store`,
        );
      inodes.set(change, stat.ino);
    },
  );

  flush
    .add(toFlush(versions, waitsAt), toFlush(plan.cargo, waitsAt), [
      plan.old,
      ...plan.holdings.values(),
    ])
    .addFilesystems([set.directory, ...plan.holdings.values()]);
  return (change) => inodes.get(change) ?? (change.after as Stat).ino;
}
