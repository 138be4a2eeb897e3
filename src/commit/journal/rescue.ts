// Saves what a rollback cannot leave in place, under `rescued/ID` in the store:
// `yours/` for what somebody else wrote, and `old/` for old versions whose place is taken.
import { mkdirSync } from 'node:fs';
import { join, parse } from 'node:path';
import { isBelow, parentOf, rebase } from '../../base/paths.js';
import { perform, statAll, statEach, walk, withSameContent } from '../../base/fs/batch.js';
import { isAsPlaced } from '../../base/fs/clock.js';
import { Flush } from '../../base/fs/flush.js';
import type { Operation } from '../../base/fs/operations.js';
import { ctimeMs, isDirectory, isHardLinked, mtimeMs, type Stat } from '../../base/fs/stat.js';
import { raw } from '../../base/text/bytes.js';
import { filtered, mapped } from '../../base/stream.js';
import { copier } from '../../tree/copies.js';
import { hasAfter, type WithAfter } from '../../tree/model.js';
import { type Changes, indexOf } from '../../tree/stream.js';
import { Journal } from './journal.js';
import { displacementOf, type MoveIn, moveInOf, type Step } from './steps.js';

/** A file or tree, and the host path that it belongs at. */
export interface OutOfPlace {
  from: string;
  path: string;
}

/** Whether an entry that has come back from the host is as whatif put it there. */
export type IsOurs = (path: string, stat: Stat, isTop: boolean) => boolean;

export const rescueDirectory = ({ store, id }: Journal): string => store.at('rescued', id);

/** Copies each into the store, under the path that it belongs at. */
export async function rescue(
  journal: Journal,
  side: 'yours' | 'old',
  trees: readonly OutOfPlace[],
): Promise<void> {
  if (trees.length === 0) return;
  const top = join(journal.store.open('rescued'), journal.id, side);
  const copy = copier();
  const operations: Operation[] = [];
  const written: string[] = [];
  for (const { from, path } of trees) {
    const place = join(top, path.slice(parse(path).root.length));
    mkdirSync(raw(parentOf(place)), { recursive: true, mode: 0o700 });
    // An earlier try may have been cut off.
    operations.push(['remove', place]);
    await walk([from], {}, (entry) => {
      const to = rebase(entry.path, from, place);
      operations.push(copy(entry.path, to, entry.stat));
      written.push(to, parentOf(to));
    });
  }
  await perform(operations);
  // The originals are about to go.
  await new Flush().add(written).addFilesystems([top]).run();
}

/** For when it is known which changes the commit was making. */
export function isAmong(changes: Changes): IsOurs {
  const byPath = new Map(
    mapped(filtered(changes, hasAfter), (change): [string, WithAfter] => [change.path, change]),
  );
  const rewritten = new Set(
    indexOf(changes)
      .filter(({ inPlace }) => inPlace)
      .map(({ after }) => after?.ino),
  );
  return (path, stat) => {
    const change = byPath.get(path);
    if (!change) return false;
    // A further name of a host file holds nothing that the host does not keep.
    const isLinkToHost = change.linkTo !== undefined || rewritten.has(change.after.ino);
    return (isLinkToHost && isHardLinked(stat)) || isAsPlaced(stat, change.after);
  };
}

/** For when it is not. Moving an entry back has set its own ctime, and none below it. */
export function isOlderThan(startedAt: number): IsOurs {
  return (_path, stat, isTop) => {
    if (!isTop) return ctimeMs(stat) < startedAt;
    return isDirectory(stat) || mtimeMs(stat) < startedAt;
  };
}

/**
 * While new versions were on the host, somebody may have edited them, or put files into a new
 * directory. They are looked for once all is back where it came from, and nobody can add more.
 */
export async function findLaterWork(
  moves: readonly MoveIn[],
  isOurs: IsOurs,
): Promise<OutOfPlace[]> {
  const returned: MoveIn[] = [];
  await statEach(
    moves,
    ({ from }) => from,
    (move, stat) => stat && returned.push(move),
  );

  const found: OutOfPlace[] = [];
  const tops = returned.map(({ from }) => from);
  await walk(tops, {}, ({ path: from, top, depth, stat }) => {
    const move = returned[top];
    const last = found.at(-1);
    if (!move || (last && isBelow(from, last.from))) return;
    const path = rebase(from, move.from, move.path);
    if (!isOurs(path, stat, depth === 0)) found.push({ from, path });
  });
  return found;
}

/** Files that were being rewritten in place, and hold neither the old version nor the new. */
export async function findEditedInPlace(steps: readonly Step[]): Promise<OutOfPlace[]> {
  const rewrites = steps.filter((step) => step[0] === 'overwrite');
  const found = await statAll(rewrites.flatMap(([, path, , slot]) => [path, slot]));
  const begun = rewrites.filter(([, path, , slot]) => found.has(path) && found.has(slot));
  const asOld = await withSameContent(begun, ([, path, , slot]) => [path, slot]);
  const asNew = await withSameContent(begun, ([, path, from]) => [path, from]);
  return begun
    .filter((step) => !asOld.has(step) && !asNew.has(step))
    .map(([, path]) => ({ from: path, path }));
}

/** Old versions that are still in their slots. */
export async function findInSlots(steps: readonly Step[]): Promise<OutOfPlace[]> {
  const candidates = steps.flatMap((step) => {
    const { path, slot } = displacementOf(step) ?? {};
    return path === undefined || slot === undefined
      ? []
      : [{ path, from: slot, newInode: moveInOf(step)?.ino }];
  });
  const found: OutOfPlace[] = [];
  await statEach(
    candidates,
    ({ from }) => from,
    ({ from, path, newInode }, stat) => {
      // Before an exchange, and after it is taken back, the slot holds the new version.
      if (stat && stat.ino !== newInode) found.push({ from, path });
    },
  );
  return found;
}
