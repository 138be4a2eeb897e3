// Saves a scan's result, and then clears the run's directory of all but the new versions. Another
// scan would then find deletions, so after a kill the saved result is read instead.
import { dirname, join } from 'node:path';
import * as v from 'valibot';
import { fingerprint, FingerprintMap } from '../../../base/fingerprints.js';
import { chunks, inParallel } from '../../../base/lists.js';
import { childOf, isBelow } from '../../../base/paths.js';
import { createsDirectory } from '../../../tree/model.js';
import { indexOf, type StreamedSet } from '../../../tree/stream.js';
import { openSources } from '../../../tree/sources.js';
import { perform, walk } from '../../../base/fs/batch.js';
import { writeJson } from '../../../base/fs/json.js';
import { type Operation, optional } from '../../../base/fs/operations.js';
import { readChecked } from '../../../store/damage.js';
import { readChanges, writeChanges } from '../../../store/change-file.js';
import { RELOCATED_FILE } from '../../../store/relocated.js';
import type { RunSite, Scanned } from '../../backend.js';
import { runDirectoryOf } from '../run-files.js';

const CHANGES_FILE = 'scanned.jsonl';
const WARNINGS_FILE = 'scanned-warnings.json';
/** Written last, so it also says that the result is whole. */
const NOTES_FILE = 'scanned.json';
const REMOVALS_A_BATCH = 64;
const REMOVERS = 2;

export async function saveResult(site: RunSite, scanned: Scanned<StreamedSet>): Promise<void> {
  const { set, notes, commitWarnings = [] } = scanned;
  const directory = runDirectoryOf(site);
  await writeChanges(join(directory, CHANGES_FILE), [set.changes], set.times);
  writeJson(join(directory, WARNINGS_FILE), commitWarnings);
  writeJson(join(directory, NOTES_FILE), notes);
}

/** What a whatif that was killed after its scan has left, if one has. */
export async function readResult(site: RunSite): Promise<Scanned | undefined> {
  const directory = runDirectoryOf(site);
  const notes = readChecked(join(directory, NOTES_FILE), v.array(v.string()));
  if (!notes) return undefined;
  const set = await readChanges(join(directory, CHANGES_FILE), site.directory);
  const commitWarnings = readChecked(join(directory, WARNINGS_FILE), v.array(v.string()));
  return { set, notes, commitWarnings };
}

/**
 * Removes all from the run's directory but the new versions and the result. The clones `cleared`
 * hold nothing else by now.
 */
export async function keepOnlySources(
  { run }: RunSite,
  set: StreamedSet,
  cleared: readonly string[] = [],
): Promise<void> {
  // Without changes, the whole directory is about to be removed.
  if (set.changes.length === 0) return;
  await openSources(set);

  // All paths here are relative to the sandbox's directory.
  const ownFiles = [CHANGES_FILE, WARNINGS_FILE, NOTES_FILE, RELOCATED_FILE];
  // If two paths have one fingerprint, a file too many stays.
  const needed = new FingerprintMap();
  for (const name of ownFiles) needed.add(fingerprint(join(run, name)));
  const ancestors = new Set([run]);
  const need = (source: string): void => {
    needed.add(fingerprint(source));
    for (let above = dirname(source); !ancestors.has(above); above = dirname(above))
      ancestors.add(above);
  };
  const newDirectories = new Set(
    indexOf(set.changes)
      .filter(createsDirectory)
      .map(({ source }) => source),
  );
  const holders = new Set<string>();
  const outermost = cleared.filter((top) => !cleared.some((other) => isBelow(top, other)));
  for (const { source } of set.changes) {
    if (source === undefined) continue;
    const clone = outermost.find((top) => isBelow(source, top));
    if (clone !== undefined) holders.add(clone);
    else if (!newDirectories.has(dirname(source))) need(source);
  }
  holders.forEach(need);
  // A new directory is left whole, unless it holds an old one that is not.
  if ([...ancestors].some((ancestor) => newDirectories.has(ancestor)))
    for (const { source } of set.changes)
      if (source !== undefined && ancestors.has(dirname(source))) needed.add(fingerprint(source));

  const removals: Operation[] = [];
  const sandboxPrefix = childOf(set.directory, '');
  await walk(
    [...ancestors].map((ancestor) => sandboxPrefix + ancestor),
    { depth: 1 },
    ({ depth, path }) => {
      const relative = path.slice(sandboxPrefix.length);
      if (depth > 0 && needed.get(fingerprint(relative)).length === 0 && !ancestors.has(relative))
        removals.push(optional(['remove', path]));
    },
  );
  await inParallel(chunks(removals, REMOVALS_A_BATCH), REMOVERS, (batch) => perform(batch));
}
