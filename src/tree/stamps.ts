// Finds the directories that still are as a listing has them, without reading each entry. An
// entry's stamp is its inode number and ctime. The helper adds up the stamps in a directory, and
// the same sum is worked out from the listing. A ctime only grows, so any change alters the sum.
import { chunks } from '../base/lists.js';
import { askEach } from '../base/fs/batch.js';
import type { Stat } from '../base/fs/stat.js';
import { findHelper } from '../base/helper/locate.js';
import { sleep } from '../base/progress.js';
import { countChildren, type Listed } from './listing.js';

// Below this, it is as quick to list everything.
const FEWEST_ENTRIES = 1000;
const PROCESSES = 2;

/** Adds stamps to a sum. Must agree with native/files/stamps.c. */
export function addStamps(sum: number, stats: Iterable<Stat>): number {
  let seconds = 0;
  let nanoseconds = 0;
  let rest = BigInt(sum);
  for (const stat of stats) {
    seconds += stat.ctime;
    nanoseconds += stat.ctimeNs;
    rest += BigInt(stat.ino);
  }
  return Number(BigInt.asUintN(52, BigInt(seconds) * 1_000_000_000n + BigInt(nanoseconds) + rest));
}

function expectedSum({ children, bundle }: Listed): number {
  const stats = Array.from(children?.values() ?? [], ({ stat }) => stat);
  return addStamps(bundle?.sum ?? 0, stats);
}

/** Those of the directories whose entries have, at `location`, the stamps that they had. */
export async function withSameStamps(
  directories: readonly { entry: Listed; location: string }[],
): Promise<Set<Listed>> {
  const same = new Set<Listed>();
  const count = directories.reduce((sum, { entry }) => sum + countChildren(entry), 0);
  if (!findHelper() || count < FEWEST_ENTRIES) return same;

  const parts = chunks(directories, Math.ceil(directories.length / PROCESSES));
  await Promise.all(
    parts.map(async (part) => {
      const sums: unknown[] = [];
      // A directory that cannot be read gives an errno. It is then listed, and the fault shows there.
      const asking = askEach(
        part,
        ({ location }) => ['stamps', location],
        (_, sum) => sums.push(sum),
        1,
      );
      // Once the helper is at work.
      await sleep(0);
      const expected = part.map(({ entry }) => expectedSum(entry));
      await asking;
      part.forEach(({ entry }, index) => {
        if (sums[index] === expected[index]) same.add(entry);
      });
    }),
  );
  return same;
}
