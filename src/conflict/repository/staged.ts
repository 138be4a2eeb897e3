// Brings together what the host and a change set have each staged in one index.
import { statPath } from '../../base/fs/batch.js';
import { digestOf } from '../../git/digest.js';
import {
  idsOnlyIn,
  mergeStagings,
  type Staged,
  stagingOf,
  withOtherContent,
  writeIndex,
} from '../../git/unit/index-merge.js';
import type { Divergence } from '../../git/unit/ref-merge.js';
import { entryIn } from '../../git/unit/replay.js';
import type { Workshop } from '../../git/unit/workshop.js';
import type { Conflict } from '../model.js';
import type { Draft } from './draft.js';
import type { Side } from './side.js';

/** A branch whose two values have been made one. */
export interface Replay extends Divergence {
  id: string;
}

/** The replay's version of a file, if neither side has staged anything but what it committed. */
async function afterReplay(
  shop: Workshop,
  replay: Replay,
  path: string,
  [ours, theirs]: (Staged[] | undefined)[],
): Promise<Staged | undefined> {
  const isCommitted = async (staged: Staged[] | undefined, commit: string): Promise<boolean> => {
    const entry = await entryIn(shop, commit, path);
    return staged?.length === 1 && staged[0]?.id === entry?.id && staged[0]?.mode === entry?.mode;
  };
  if (!(await isCommitted(ours, replay.ours)) || !(await isCommitted(theirs, replay.theirs)))
    return undefined;
  const result = await entryIn(shop, replay.id, path);
  return result && ours?.[0] && withOtherContent(ours[0], result.id, result.mode);
}

/** What cannot be merged by its entries is left to the check of files. */
export async function mergeIndex(
  side: Side,
  draft: Draft,
  shop: Workshop,
  replay: Replay | undefined,
): Promise<{ needed: string[]; conflict?: Conflict }> {
  const [[, change] = []] = side.with('index');
  if (!change) return { needed: [] };
  const { path } = change;
  const old = side.baseOf(change);
  const seen = side.onHost('index');
  const contents = [old === 'unknown' ? undefined : old, seen, side.resultOf(change)];
  const read = (name: string): Buffer | undefined => {
    const brought = side.changes.get(name);
    return brought ? side.resultOf(brought) : side.onHost(name);
  };
  const [base, ours, theirs] = await Promise.all(
    contents.map(async (bytes) => bytes && shop.wholeIndex(bytes, read)),
  );
  const needed = theirs ? idsOnlyIn(theirs, ours) : [];
  if (old !== 'unknown' && old && seen?.equals(old)) {
    draft.kept.set(path, change);
    return { needed };
  }
  const [was, mine, next] = contents.map((bytes) => bytes && digestOf(path, bytes));
  if (next !== undefined && (next === mine || next === was)) return { needed: [] };
  const now = await statPath(path);
  // Without HEAD's log, nothing tells whether the two have the same branch checked out.
  const hasLog = side.onHost('logs/HEAD') ?? side.onHost('reftable/tables.list');
  if (!base || !ours || !theirs || !now || was === mine || !hasLog) {
    draft.kept.set(path, change);
    return { needed };
  }

  const sides = [stagingOf(ours), stagingOf(theirs)] as const;
  const { merged, overlaps } = mergeStagings(stagingOf(base), ...sides);
  let overlap: string | undefined;
  for (const name of overlaps) {
    const staged = sides.map((each) => each.get(name));
    const entry = replay && merged.has(name) && (await afterReplay(shop, replay, name, staged));
    if (entry) merged.set(name, [entry]);
    else overlap ??= name;
  }
  // git trusts no entry that is as new as its index, and that must stay so for those of both.
  const mtime = Math.min(now.mtime, change.after?.mtime ?? now.mtime);
  const content = writeIndex(merged, ours);
  draft.wanted.set(path, { content, seen, mtime });
  const kept = new Set([...merged.values()].flat().map(({ id }) => id));
  const result = { needed: needed.filter((id) => kept.has(id)) };
  if (overlap === undefined) return result;
  return { ...result, conflict: { path, change, cause: { code: 'staged', name: overlap } } };
}
