// A short cut for the scan: the helper sums up each directory's stamps, which is much less to send than its stat.
import { chunks } from '../../base/chunks.js';
import { childOf } from '../../base/paths.js';
import { yieldToEventLoop } from '../../base/progress.js';
import { isDirectory } from '../../fs/stat.js';
import { findHelper } from '../../helper/locate.js';
import { sumStamps } from '../../helper/stamps.js';
import type { ManifestEntry } from './manifest.js';

// Below this, starting a process takes longer than reading everything.
const FEWEST_ENTRIES = 1000;
const PROCESSES = 2;

type Directory = [item: ManifestEntry, path: string, parent: ManifestEntry | undefined];

/** As native/files/stamps.c has it. Undefined if the directory has to be read anyway, for what an earlier run did. */
function sumOf({ children }: ManifestEntry): number | undefined {
  let [seconds, rest] = [0, 0n];
  for (const { host, meant, planted, linkTo } of children?.values() ?? []) {
    if (meant !== host || linkTo !== undefined) return undefined;
    if (!planted) continue;
    seconds += planted.ctime;
    rest += BigInt(planted.ino) + BigInt(planted.ctimeNs);
  }
  return Number(BigInt.asUintN(52, BigInt(seconds) * 1_000_000_000n + rest));
}

/** The directories below which every entry still has the stamp that it was planted with. */
export async function findUntouched(
  root: ManifestEntry,
  clone: string,
): Promise<Set<ManifestEntry>> {
  const helper = findHelper();
  const directories: Directory[] = [[root, clone, undefined]];
  let entries = 0;
  for (const [item, path] of helper ? directories : []) {
    entries += item.children?.size ?? 0;
    item.children?.forEach(
      (child, name) =>
        isDirectory(child.planted) && directories.push([child, childOf(path, name), item]),
    );
  }
  if (!helper || entries < FEWEST_ENTRIES) return new Set();

  const parts = chunks(directories, Math.ceil(directories.length / PROCESSES));
  const answers = parts.map((part) =>
    sumStamps(
      helper,
      part.map(([, path]) => path),
    ),
  );
  const untouched = new Set<ManifestEntry>();
  for (const [index, part] of parts.entries()) {
    const sums = await answers[index];
    for (const [at, [item]] of part.entries()) {
      if (sums?.[at] === (sumOf(item) ?? NaN)) untouched.add(item);
      await yieldToEventLoop();
    }
  }
  for (const [item, , parent] of directories.toReversed())
    if (parent && !untouched.has(item)) untouched.delete(parent);
  return untouched;
}
