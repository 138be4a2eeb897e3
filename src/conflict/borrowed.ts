// Checks that the host still has the originals of borrowed versions: see tree/borrowed.ts.
import { closeSync, openSync, readSync } from 'node:fs';
import type { Problem } from '../base/errors.js';
import { statAll } from '../base/fs/batch.js';
import { withShortPath } from '../base/fs/long-paths.js';
import { sameMtime, sameStamp, type Stat, timeOf } from '../base/fs/stat.js';
import { isRootUser } from '../base/platform/user.js';
import { quotePath } from '../base/text/quote.js';
import { whyLost } from '../tree/borrowed.js';
import {
  type Borrowing,
  type Change,
  isBorrowing,
  isUnedited,
  seenBy,
  sourceOf,
} from '../tree/model.js';
import { type Changes, indexOf, withIndex } from '../tree/stream.js';
import type { Reconciliation } from './reconciliation.js';
import { identityOf } from './restorations.js';

/** Whether it is that version, though an undo may have put a copy in its place. */
async function isRestored(state: Reconciliation, now: Stat, was: Stat): Promise<boolean> {
  return (await state.rule()).wasRestored(identityOf(now), identityOf(was));
}

/** A change of metadata is at its original's path, and is judged as that entry. */
export async function checkOriginals(state: Reconciliation): Promise<void> {
  const moved = indexOf(state.set.changes)
    .filter(isBorrowing)
    .filter(({ kind }) => kind !== 'metadata');
  if (moved.length === 0) return;
  const host = await statAll(
    new Set(moved.flatMap((each) => [each.source, state.locationOf(each)])),
  );
  const known = new Set(state.conflicts.map(({ path }) => path));
  for (const change of moved) {
    const { source: path, borrowed } = change;
    const now = host.get(path);
    // The host has made the same move.
    if (known.has(path) || (!now && isUnedited(host.get(state.locationOf(change)), borrowed)))
      continue;
    const isRelinked = isUnedited(now, borrowed) && now?.links !== borrowed.links;
    if (now && (sameStamp(now, borrowed) || isRelinked || (await isRestored(state, now, borrowed))))
      continue;
    known.add(path);
    state.conflicts.push({ path, cause: { code: now ? 'changed' : 'deleted' }, change, now });
  }
}

const PADDING_READ = 4096;

function hasZeros(file: string, start: number, end: number): boolean {
  const bytes = Buffer.alloc(Math.min(end - start, PADDING_READ));
  const fd = withShortPath(file, (short) => openSync(short, 'r'));
  try {
    readSync(fd, bytes, 0, bytes.length, start);
  } finally {
    closeSync(fd);
  }
  return bytes.every((byte) => byte === 0);
}

/**
 * A write to a stub copies its original up as it is by then. If the host has shortened that, the
 * rest is zeros that nobody wrote. Gives the copy-ups that have zeros in just that place.
 */
export function findPadded({ set, conflicts }: Reconciliation): Problem[] {
  const gaps = conflicts.flatMap(({ change, path }) => {
    const [seen, before] = [change && seenBy(change), change?.before];
    const isShorter =
      typeof seen === 'object' && before?.type === 'file' && before.size < seen.size;
    return isShorter ? [{ path, start: before.size, end: seen.size }] : [];
  });
  const problems: Problem[] = [];
  for (const change of isRootUser && gaps.length > 0 ? set.changes : []) {
    const { marks, after } = change;
    if (marks === undefined || after?.type !== 'file') continue;
    const gap = gaps.find(
      ({ start, end }) => after.size >= end && hasZeros(sourceOf(set, change), start, end),
    );
    if (!gap) continue;
    const reason = `it has zeros for what the host cut off ${quotePath(gap.path)} during the run`;
    problems.push({ path: change.path, reason });
  }
  return problems;
}

/** With the original as it is now. Its time follows, unless the command has set one. */
function restingOn(change: Borrowing, now: Stat): Change {
  const { after, borrowed } = change;
  const time = timeOf(sameMtime(after, borrowed) ? now : after);
  return { ...change, borrowed: now, after: { ...after, ...time, size: now.size } };
}

/** Not even --force can commit a version that is lost. Those are added to `problems`. */
export async function withPresentOriginals(
  changes: Changes,
  state: Reconciliation,
  problems: Problem[],
): Promise<Changes> {
  const borrowing = indexOf(changes).filter(isBorrowing);
  if (borrowing.length === 0) return changes;
  const host = await statAll(new Set(borrowing.map(({ source }) => source)));
  const revised = new Map<Change, Change>();
  for (const change of borrowing) {
    const { path, kind, source, borrowed, movesBack } = change;
    const now = host.get(source);
    const takesEdits = kind === 'metadata' || movesBack === true;
    if (
      now?.type === 'file' &&
      (takesEdits || isUnedited(now, borrowed) || (await isRestored(state, now, borrowed)))
    )
      revised.set(change, restingOn(change, now));
    else problems.push({ path, reason: whyLost(change) });
  }
  return withIndex(
    changes,
    indexOf(changes).map((change) => revised.get(change) ?? change),
  );
}
