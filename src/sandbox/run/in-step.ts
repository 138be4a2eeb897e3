// Keeps a frozen project's clone and the sandbox's change set in step while no command runs, much as
// a working copy and its commit. What an editor has saved in the clone is taken into the changes,
// and changes that a rewind or a discard has replaced are checked out into the clone.
import { join } from 'node:path';
import { noteRewrite } from '../../backends/frozen/copies.js';
import { takeBack } from '../../backends/frozen/lent.js';
import { cloneAt, type FrozenProject } from '../../backends/frozen/project.js';
import { flattenFrozen, previewFrozen, stampNow } from '../../backends/frozen/scan.js';
import { inside } from '../../backends/frozen/sides.js';
import { describe, WhatifError } from '../../base/errors.js';
import { perform, removeTree } from '../../base/fs/batch.js';
import { isDirectory } from '../../base/fs/stat.js';
import { newId } from '../../base/ids.js';
import { ancestorsOf } from '../../base/paths.js';
import type { Reporter } from '../../base/progress.js';
import { type Change, originOf } from '../../tree/model.js';
import { FROZEN } from '../../tree/originals.js';
import { withoutRenames } from '../../tree/renames.js';
import { indexOf, type StreamedSet } from '../../tree/stream.js';
import { firstNames, sharedInodeOf } from '../../tree/write.js';
import { differences } from '../checkpoints/difference.js';
import { type Snapshot, snapshotOf } from '../checkpoints/snapshot.js';
import { Holders } from '../private/split.js';
import { rewrite } from '../running/rewrite.js';
import type { StoredSandbox } from '../stored-sandbox.js';
import { projectIn, reloadProject } from '../frozen/project.js';
import { takeIn, withoutPrivate } from '../frozen/take-in.js';

/**
 * Changes from another sandbox, or from before the project was frozen, rest on another host. This
 * adds the directories that they lie in, and the deletion of all in those that they remove.
 */
async function fitToProject(project: FrozenProject, { changes }: Snapshot): Promise<void> {
  const clones = await project.clones();
  for (const { path, after } of changes.values()) {
    const host = cloneAt(clones, path)?.manifest.host;
    for (const { path: below, entry } of isDirectory(after) ? [] : (host?.walk(path) ?? [])) {
      if (!changes.has(below))
        changes.set(below, { path: below, kind: 'deleted', before: entry.stat });
    }
    for (const above of after ? ancestorsOf(path) : []) {
      if (!host?.root || changes.has(above) || isDirectory(host.at(above)?.stat)) break;
      if (project.covers(above))
        changes.set(above, { path: above, kind: 'added', after: host.root.stat });
    }
  }
}

/** No rename can lead into the clone or out of it. Gives the very set if none does. */
export async function withoutCrossings(
  { covers }: FrozenProject,
  set: StreamedSet,
): Promise<StreamedSet> {
  const crosses = (change: Change): boolean => covers(change.path) !== covers(originOf(change));
  return indexOf(set.changes).some(crosses) ? withoutRenames(set) : set;
}

/** In a snapshot, the names of one file have one source. In a layer, each has its own. */
function withSharedSources(changes: readonly Change[]): Change[] {
  const firstSourceOf = firstNames();
  return changes.map((change) => {
    const { source, after } = change;
    const first = source && after && firstSourceOf(sharedInodeOf(after), source);
    return first ? { ...change, source: first } : change;
  });
}

/** Makes the clone show those of these changes that are in the project, and its private ones. */
export async function checkOut(
  stored: StoredSandbox,
  project: FrozenProject,
  all: StreamedSet,
  reporter: Reporter,
): Promise<void> {
  const set = inside(project, all);
  const frozen = await project.host();
  const originalOf = ({ source = '' }: Change): string => frozen.versionAt(source)?.file ?? source;
  const flat = await flattenFrozen(project, set.changes, originalOf);
  const target = await snapshotOf({ ...set, changes: withSharedSources(flat) });
  await fitToProject(project, target);

  const reading = { earlier: [], reporter };
  const scratch = join(FROZEN, `drafts-${newId()}`);
  await perform([['mkdir', join(stored.directory, scratch)]]);
  const holders = new Holders();
  const paths: string[] = [];
  await previewFrozen(project, reading, scratch, async ({ set: shown }) => {
    const present = await snapshotOf(await withoutPrivate(stored, shown, holders));
    for await (const changes of differences(present, target)) {
      for (const { path, after } of changes)
        if (isDirectory(after) || !holders.ofPrivate.has(path)) paths.push(path);
    }
  }).finally(() => removeTree(join(stored.directory, scratch)));
  const files = { locate: project.locate, frozen, close() {} };
  if (paths.length > 0) await noteRewrite(project, await rewrite(files, paths, target));
  project.update({ isBehind: false, isAsKept: false, seen: await stampNow(project, reading) });
}

/** Call with the sandbox's lock, while no command runs. */
async function keepInStep(stored: StoredSandbox, reporter: Reporter): Promise<void> {
  const project = projectIn(stored);
  // After a power cut, the clone may have lost what the changes still have.
  if (!project || stored.suspicion) return;
  // A run may have been given up after its backend was ready.
  await takeBack(project, reporter);
  if (!project.record.isBehind) return takeIn(stored, reporter);
  try {
    const earlier = await stored.stream();
    const set = await withoutCrossings(project, earlier);
    if (set !== earlier) await stored.save(set);
    await checkOut(stored, project, set, reporter);
  } catch (cause) {
    // It stays behind, so the next whatif tries again.
    throw new WhatifError(
      'FAILED',
      `cannot bring the frozen project up to date: ${describe(cause)}`,
      {
        hint: "The sandbox's changes are whole. Make room or remove that entry, and try again.",
        cause,
      },
    );
  }
}

/** Call when the lock has just been taken. */
export async function catchUp(stored: StoredSandbox, reporter: Reporter): Promise<void> {
  if (reloadProject(stored)) await keepInStep(stored, reporter);
}

/** For an action that replaces the sandbox's changes. The clone then shows those. */
export async function whileReplacing<T>(
  stored: StoredSandbox,
  reporter: Reporter,
  action: () => Promise<T>,
): Promise<T> {
  await keepInStep(stored, reporter);
  projectIn(stored)?.update({ isBehind: true });
  try {
    return await action();
  } finally {
    if (stored.exists) await keepInStep(stored, { ...reporter, signal: undefined });
  }
}
