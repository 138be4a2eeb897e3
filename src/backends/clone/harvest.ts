// After the scan, all but the new versions is removed from the run's directory.
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { chunks } from '../../base/chunks.js';
import { childOf } from '../../base/paths.js';
import { type ChangeSet, createsDirectory } from '../../changes/model.js';
import { openSources } from '../../changes/sources.js';
import { perform, walk } from '../../fs/batch.js';
import { readJson, writeJson } from '../../fs/json.js';
import { type Operation, optional } from '../../fs/operations.js';
import { readChanges, writeChanges } from '../../store/change-file.js';
import { raw } from '../../text/bytes.js';
import type { RunSite, Scanned } from '../backend.js';
import { inParallel } from './listing.js';

const CHANGES = 'scanned.jsonl';
const NOTES = 'scanned.json';

async function prune(set: ChangeSet, run: string): Promise<void> {
  const needed = new Set([join(run, CHANGES), join(run, NOTES)]);
  const versions = new Set(set.changes.filter(createsDirectory).map(({ source }) => source));
  const holders = new Set([run]);
  for (const { source } of set.changes) {
    if (source === undefined || versions.has(dirname(source))) continue;
    needed.add(source);
    for (let at = dirname(source); !holders.has(at); at = dirname(at)) holders.add(at);
  }
  const [tops, removals]: [string[], Operation[]] = [[...holders], []];
  await walk(
    tops.map((holder) => childOf(set.directory, holder)),
    { depth: 1 },
    ({ top, depth, name, path }) => {
      const relative = childOf(tops[top] as string, name);
      if (depth > 0 && !needed.has(relative) && !holders.has(relative))
        removals.push(optional(['remove', path]));
    },
  );
  await inParallel(chunks(removals, 64), 2, (chunk) => perform(chunk));
}

/** Once pruning has begun, another scan would find deletions. So the result is written down first. */
export async function harvest({ directory, run }: RunSite, { set, notes }: Scanned): Promise<void> {
  // The whole directory goes, with a change set that needs none of it.
  if (set.changes.length === 0) return;
  await writeChanges(join(directory, run, CHANGES), [set.changes], set.times);
  writeJson(join(directory, run, NOTES), notes);
  await openSources(set);
  await prune(set, run);
}

/** What a whatif that was killed after its scan has left. */
export async function recall({ directory, run }: RunSite): Promise<Scanned | undefined> {
  if (!existsSync(raw(join(directory, run, NOTES)))) return undefined;
  const set = await readChanges(join(directory, run, CHANGES), directory);
  await openSources(set);
  await prune(set, run);
  return { set, notes: readJson(join(directory, run, NOTES)) as string[] };
}
