// Checks the host's directories around the changes: the way to each, the places that directories
// are renamed to, and what has come into those that would be removed.
import { ancestorsOf, childOf, nameOf, parentOf } from '../base/paths.js';
import { statAll, statEach, walk } from '../base/fs/batch.js';
import { Spellings } from '../base/fs/spellings.js';
import { isDirectory, type Stat } from '../base/fs/stat.js';
import { findHelper } from '../base/helper/locate.js';
import { gid, uid } from '../base/platform/user.js';
import { forEachYielding } from '../base/progress.js';
import { type Added, type Change, hasAfter, hasBefore, originOf } from '../tree/model.js';
import { indexOf } from '../tree/stream.js';
import { leaves, rebased, Reconciliation } from './reconciliation.js';
import { directoryIdentity, identityOf } from './restorations.js';
import type { Cause } from './model.js';
import { FoundEntries } from './found.js';

function newPlainDirectory(): Stat {
  const now = Math.floor(Date.now() / 1000);
  const times = { mtime: now, mtimeNs: 0, ctime: now, ctimeNs: 0 };
  return { type: 'directory', mode: 0o755, uid, gid, size: 0, ...times, ino: 0, dev: 0, links: 1 };
}

function refuseOccupant(
  state: Reconciliation,
  change: Change,
  location: string,
  now: Stat,
  cause: Cause,
): void {
  state.conflicts.push({ path: location, cause, change });
  state.deleteByForce(location, now, childOf(parentOf(change.path), nameOf(location)));
  if (isDirectory(now)) state.toList.push(location);
}

export async function checkRenameTargets(state: Reconciliation): Promise<void> {
  const renames = indexOf(state.set.changes).filter(
    ({ kind, path }) => kind === 'renamed' && !state.created.has(parentOf(path)),
  );
  await statEach(
    renames,
    ({ path }) => state.placeOf(path),
    (change, now) => {
      const location = state.placeOf(change.path);
      if (now && !state.makesWay(location))
        refuseOccupant(state, change, location, now, { code: 'created' });
    },
  );
}

/**
 * Finds host entries that are in a new one's way under another case or Unicode form. Only needed
 * without the helper, where a stat finds nothing but the exact spelling.
 */
export async function checkSpellings(state: Reconciliation): Promise<void> {
  if (findHelper()) return;
  const spellings = new Spellings();
  const occupied: { change: Change; occupant: string }[] = [];
  for (const change of state.set.changes) {
    const { kind } = change;
    if ((kind !== 'added' && kind !== 'renamed') || state.created.has(parentOf(change.path)))
      continue;
    const occupant = spellings.occupant(state.placeOf(change.path));
    if (occupant !== undefined && !state.isLeaving(occupant)) occupied.push({ change, occupant });
  }

  await statEach(
    occupied,
    ({ occupant }) => occupant,
    ({ change, occupant }, now) => {
      if (now) refuseOccupant(state, change, occupant, now, { code: 'other-spelling' });
    },
  );
}

interface ParentUse {
  /** Some change leaves an entry in it. Otherwise it only loses some. */
  isNeeded: boolean;
  getsNewName: boolean;
}

/** By host path, the directories that the changes are in. */
function parentsOfChanges(state: Reconciliation): Map<string, ParentUse> {
  const uses = new Map<string, ParentUse>();
  for (const change of indexOf(state.set.changes)) {
    const parent = parentOf(hasAfter(change) ? change.path : originOf(change));
    if (hasAfter(change) && state.created.has(parent)) continue;
    const location = hasAfter(change) ? state.hostPath(parent) : parent;
    let use = uses.get(location);
    if (!use) {
      use = { isNeeded: false, getsNewName: false };
      uses.set(location, use);
    }
    use.isNeeded ||= hasAfter(change);
    use.getsNewName ||= change.kind === 'added' || change.kind === 'renamed';
  }
  return uses;
}

/**
 * Finds directories that the host has replaced by others. A new entry in one has no old version
 * that would show this.
 */
async function checkParentInodes(
  state: Reconciliation,
  uses: ReadonlyMap<string, ParentUse>,
  found: ReadonlyMap<string, Stat>,
): Promise<void> {
  for (const [path, ino] of state.set.parents ?? []) {
    const now = found.get(path);
    if (!uses.get(path)?.getsNewName || !now || !isDirectory(now) || now.ino === ino) continue;
    const { wasRestored } = await state.rule();
    if (wasRestored(identityOf(now), directoryIdentity(ino))) continue;
    state.conflicts.push({ path, cause: { code: 'other-directory' } });
  }
}

/** Reports the topmost break in the way to each parent. For --force, the way is made again. */
async function reportBrokenWays(
  state: Reconciliation,
  broken: ReadonlyMap<string, ParentUse>,
): Promise<void> {
  const wayTo = (path: string): string[] => [path, ...ancestorsOf(path)];
  const found = await statAll(new Set([...broken.keys()].flatMap(wayTo)));
  // These have a change of their own, which has been checked.
  const checked = new Set(
    indexOf(state.set.changes)
      .filter((change) => hasBefore(change) && hasAfter(change))
      .map(originOf),
  );
  const reported = new Set<string>();
  const remade = new Set<string>();
  for (const [parent, { isNeeded }] of broken) {
    const missing = wayTo(parent).filter((path) => !isDirectory(found.get(path)));
    const top = missing.at(-1) ?? parent;
    const obstacle = found.get(top);
    // A deletion is already done if its directory is gone. It is not if a symlink has taken the
    // directory's place, since the file may still be behind that.
    if (!isNeeded && obstacle?.type !== 'symlink') continue;
    if (!reported.has(top) && !checked.has(top) && !state.isLeaving(top)) {
      const cause: Cause = obstacle
        ? { code: 'not-a-directory', type: obstacle.type }
        : { code: 'deleted' };
      state.conflicts.push({ path: top, cause });
    }
    reported.add(top);
    if (!isNeeded) continue;
    for (const path of missing.filter((link) => !remade.has(link) && !checked.has(link))) {
      remade.add(path);
      const added: Added = {
        path: state.finalPath(path),
        kind: 'added',
        after: newPlainDirectory(),
      };
      state.add(rebased(added, path, found.get(path)));
    }
  }
}

/**
 * Each directory that a change goes into must still be that directory, reached without a symlink.
 */
export async function checkParents(state: Reconciliation): Promise<void> {
  const uses = parentsOfChanges(state);
  const found = await statAll(uses.keys());
  await checkParentInodes(state, uses, found);
  const broken = new Map([...uses].filter(([path]) => !isDirectory(found.get(path))));
  if (broken.size > 0) await reportBrokenWays(state, broken);
}

/** What the host has put into a directory that is to be removed. */
export async function checkRemovedDirectories(state: Reconciliation): Promise<void> {
  const listed = new FoundEntries(state.set);
  await walk(state.toList, { depth: 1 }, (entry) => {
    if (entry.depth > 0) listed.add(entry);
  });
  const newcomers: string[] = [];
  await forEachYielding(listed.withChanges(), ([{ path }, change]) => {
    if (!change || !leaves(change)) newcomers.push(path);
  });
  await walk(newcomers, {}, ({ path, depth, stat }) => {
    if (depth === 0) state.conflicts.push({ path, cause: { code: 'created-in-removed' } });
    state.deleteByForce(path, stat);
  });
}
