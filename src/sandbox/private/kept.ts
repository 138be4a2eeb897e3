// Keeps a sandbox's private changes from one run to the next. Their list and their new versions stay
// in the directory of the run that made them, whatever becomes of that run's other changes.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { perform, statEach } from '../../base/fs/batch.js';
import { inodeOf, isDirectory, isHardLinked } from '../../base/fs/stat.js';
import { newId } from '../../base/ids.js';
import { isWithinAny, nearestKey, parentOf } from '../../base/paths.js';
import type { Reporter } from '../../base/progress.js';
import { mapped } from '../../base/stream.js';
import { raw } from '../../base/text/bytes.js';
import { readChanges, writeChanges } from '../../store/change-file.js';
import { DamagedFile } from '../../store/damage.js';
import { PRIVATE_LIST, runName } from '../../store/state.js';
import {
  type Change,
  compareChanges,
  hasAfter,
  originOf,
  sourceOf,
  without,
} from '../../tree/model.js';
import { openSources } from '../../tree/sources.js';
import { type Changes, indexOf, type StreamedSet, withIndex } from '../../tree/stream.js';
import type { StoredSandbox } from '../stored-sandbox.js';

/**
 * Copies the private files that have another name among the work. A commit may move that inode to
 * the host, where the sandbox's next run would write to it.
 */
async function unlinkFromWork(
  work: StreamedSet,
  run: string,
  aside: Changes,
): Promise<Map<string, Change>> {
  const linked = (changes: Changes) =>
    indexOf(changes)
      .filter(hasAfter)
      .filter(({ after, source }) => source !== undefined && isHardLinked(after));
  const shared = new Set(linked(work.changes).map(({ after }) => inodeOf(after)));
  const copies = new Map<string, Change>();
  for (const change of linked(aside).filter(({ after }) => shared.has(inodeOf(after)))) {
    const source = join(run, `private-${newId()}`);
    await perform([['copyown', sourceOf(work, change), join(work.directory, source)]]);
    const after = { ...change.after, links: 1 };
    copies.set(change.path, { ...without(change, 'marks', 'linkTo'), source, after });
  }
  return copies;
}

/** `run` is the directory that has the new versions. */
export async function keepPrivate(work: StreamedSet, run: string, aside: Changes): Promise<void> {
  if (aside.length === 0) return;
  await openSources({ ...work, changes: aside });
  const copies = await unlinkFromWork(work, run, aside);
  const changes = mapped(aside, (change) => copies.get(change.path) ?? change);
  await writeChanges(join(work.directory, run, PRIVATE_LIST), [changes], []);
}

/** They are not flushed, so a power cut may have taken some. */
export async function loadPrivate(
  { directory, state }: StoredSandbox,
  { notice }: Reporter,
): Promise<Change[]> {
  if (state.privateRun === undefined) return [];
  const list = join(directory, runName(state.privateRun), PRIVATE_LIST);
  if (!existsSync(raw(list))) return [];
  try {
    const set = await readChanges(list, directory);
    const whole: Change[] = [];
    await statEach(
      set.changes,
      (change) => sourceOf(set, change),
      (change, stat) => {
        const { after } = change;
        if (!after || isDirectory(after) || stat?.size === after.size) whole.push(change);
      },
    );
    return whole;
  } catch (error) {
    if (!(error instanceof DamagedFile)) throw error;
    notice?.(`the sandbox's private files are lost: ${error.message}`);
    return [];
  }
}

/**
 * What a run is to see: the work, and the private changes that it still leaves room for. Of two at
 * one path, the first counts. The command cannot see the `closed` paths.
 */
export function withPrivate(
  work: StreamedSet,
  aside: readonly Change[],
  closed: readonly string[],
): StreamedSet {
  const near = new Set(aside.map(({ path }) => path));
  // The loop also visits what it adds to the set.
  for (const path of near) near.add(parentOf(path));
  const taken = new Set<string>();
  const gone = new Set<string>();
  for (const change of aside.length > 0 ? work.changes : []) {
    if (change.kind === 'renamed') gone.add(originOf(change));
    if (!near.has(change.path)) continue;
    taken.add(change.path);
    if (!isDirectory(change.after)) gone.add(change.path);
  }
  const shown = aside.filter(({ path }) => {
    const isFree = !taken.has(path) && nearestKey(parentOf(path), gone) === undefined;
    taken.add(path);
    return isFree && !isWithinAny(path, closed);
  });
  const index = [...indexOf(work.changes), ...shown].sort(compareChanges);
  return { ...work, changes: withIndex(work.changes, index) };
}
