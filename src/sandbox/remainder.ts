// What stays of a sandbox after a commit: the changes that were not chosen, or nothing.
import { join } from 'node:path';
import { statEach } from '../base/fs/batch.js';
import { writeJson } from '../base/fs/json.js';
import { inodeOf } from '../base/fs/stat.js';
import { nearestKey, parentOf } from '../base/paths.js';
import type { ProgressMonitor } from '../base/progress.js';
import { withOwnBytes } from '../tree/copies.js';
import { type Borrowing, isBorrowing, isLost, originOf, sourceOf } from '../tree/model.js';
import { indexOf, withIndex, withIndexed } from '../tree/stream.js';
import { toFinalPaths } from '../tree/renames.js';
import type { Cleanup } from '../commit/journal/format.js';
import type { CommitRequest } from '../commit/preflight/index.js';
import { draftChanges, leftovers } from '../store/contents.js';
import { changesFile, flushFailedFile, runName, stateFile } from '../store/state.js';
import { subtract } from '../tree/algebra.js';
import { onHost, tryToRead } from '../tree/version.js';
import { sandboxRemoval, StoredSandbox } from './stored-sandbox.js';

/** The borrowed versions that stay behind, and whose originals the commit takes away or alters. */
function findEndangered({ set, remainder }: CommitRequest): Borrowing[] {
  const borrowing = indexOf(remainder)
    .filter(isBorrowing)
    .filter((change) => change.kind !== 'metadata' && !isLost(change));
  if (borrowing.length === 0) return [];
  const inodes = new Set(borrowing.map(({ borrowed }) => inodeOf(borrowed)));
  const touched = new Set<string>();
  const renamed = new Set<string>();
  for (const change of set.changes) {
    if (change.before && inodes.has(inodeOf(change.before))) touched.add(inodeOf(change.before));
    if (change.kind === 'renamed') renamed.add(originOf(change));
  }
  return borrowing.filter(
    ({ source, borrowed }) =>
      touched.has(inodeOf(borrowed)) || nearestKey(source, renamed) !== undefined,
  );
}

/**
 * Writes a draft of the sandbox's state after the commit. The journal installs it, so after a crash
 * the host and the sandbox still agree on what was committed.
 */
export async function draftRemainder(
  { store, directory, state }: StoredSandbox,
  request: CommitRequest,
  goesOn: boolean,
  monitor: ProgressMonitor,
): Promise<Cleanup> {
  const { set, remainder } = request;
  // A frozen project's clone is first put back into the store.
  if (remainder.length === 0 && !state.lasting && !goesOn && !state.frozen)
    return { remove: sandboxRemoval(store, directory) };

  // A directory that the commit renames may have to be copied, and is then another inode.
  const finalPath = toFinalPaths(set.changes);
  const parents = set.parents?.filter(([path]) => finalPath(path) === path);
  const copies = await withOwnBytes(set, findEndangered(request), runName(state.run), monitor);
  const copied = [...copies.values()].map((copy) => sourceOf(set, copy));
  const rest = withIndex(
    remainder,
    indexOf(remainder).map((change) => copies.get(change) ?? change),
  );
  const { next } = await draftChanges(state, {
    ...set,
    parents,
    changes: remainder.length > 0 ? subtract(rest, set.changes, finalPath) : [],
  });
  if (next.count === 0) {
    const nothingToTell = {
      notes: [],
      shared: [],
      disturbances: undefined,
      commitWarnings: undefined,
      access: next.access && { ...next.access, connections: undefined },
    };
    // The work is done, and what follows has checkpoints of its own.
    if (!goesOn) Object.assign(next, nothingToTell, { timeline: undefined });
    Object.assign(next, { unflushedBoot: undefined, wasKept: true });
  }
  const draft = join(directory, `changes-${next.revision}.state`);
  writeJson(draft, next, true);
  const remove = leftovers(directory, next).filter((path) => path !== draft);
  if (next.count === 0) remove.push(flushFailedFile(directory));
  return {
    install: [draft, stateFile(directory)],
    remove,
    flush: [
      ...copied.flatMap((file) => [file, parentOf(file), parentOf(parentOf(file))]),
      ...(next.count > 0 ? [changesFile(directory, next)] : []),
      directory,
    ],
  };
}

/** After some hunks of a file are committed, the rest of its change rests on that new host file. */
export async function restOnExcerpts(
  stored: StoredSandbox,
  excerpts: ReadonlyMap<string, Buffer>,
): Promise<void> {
  const set = await stored.stream();
  const changes = withIndexed(set.changes, ({ path }) => excerpts.has(path));
  const edits = indexOf(changes)
    .filter((change) => change.kind === 'modified')
    .filter(({ path }) => excerpts.has(path));
  await statEach(
    edits,
    ({ path }) => path,
    (change, now) => {
      // The commit has given the excerpt another stamp, and perhaps another mtime.
      const content = now && tryToRead(onHost(change.path, now));
      if (now && content && excerpts.get(change.path)?.equals(content)) change.before = now;
    },
  );
  await stored.save({ ...set, changes });
}
