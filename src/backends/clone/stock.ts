// Records what each copy came out as, which is what the scan compares the clone with.
import { existsSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { raw } from '../../system/bytes.js';
import { ctimeMs, type Facts } from '../../system/facts.js';
import { checkAborted, type Pace, sleep } from '../../system/pace.js';
import { childOf } from '../../system/paths.js';
import { quotePath } from '../../system/quote.js';
import { Inventory } from './inventory.js';
import type { Item, Manifest } from './manifest.js';
import { refuse } from './scope.js';

const LONGEST_TICK_MS = 2500;

/** An edit is known by its ctime, and a filesystem's clock moves in steps. So the command waits for the next step. */
async function awaitTick(runDirectory: string, newest: number, pace: Pace): Promise<void> {
  const probe = raw(join(runDirectory, 'tick'));
  for (const deadline = Date.now() + LONGEST_TICK_MS; Date.now() < deadline; await sleep(1)) {
    checkAborted(pace);
    writeFileSync(probe, '.');
    // The margin is for the rounding of doubles.
    if (statSync(probe).ctimeMs > newest + 0.01) return;
  }
}

function findMissing(item: Item, path: string, missing: string[]): string[] {
  item.children?.forEach((child, name) => {
    if (child.meant && !child.planted) missing.push(childOf(path, name));
    else if (child.planted && child.children) findMissing(child, childOf(path, name), missing);
  });
  return missing;
}

/** Gives the paths that the clone lacks. `leftOut` are those that it is known to. */
export async function takeStock(
  manifest: Manifest,
  clone: string,
  leftOut: ReadonlySet<string>,
  runDirectory: string,
  pace: Pace,
): Promise<string[]> {
  const inventory = new Inventory(clone, runDirectory, pace);
  manifest.root.planted = await inventory.top();
  let newest = ctimeMs(manifest.root.planted as Facts);
  await inventory.read<Item>(
    manifest.root,
    (parent, { name, facts }) => {
      const item = parent.children?.get(name);
      newest = Math.max(newest, ctimeMs(facts));
      if (item?.meant?.type === facts.type) item.planted = facts;
      return item ?? {};
    },
    'Checking the clone',
  );
  await inventory.shutAgain();
  await awaitTick(runDirectory, newest, pace);

  const missing = findMissing(manifest.root, manifest.scope, []);
  const lost = missing.find((path) => !leftOut.has(path) && existsSync(raw(path)));
  if (lost === undefined) return missing;
  return refuse(
    `cannot clone ${quotePath(lost)}: the store's filesystem takes its name for another`,
    'Set WHATIF_HOME to a directory on the same filesystem as the scope.',
  );
}
