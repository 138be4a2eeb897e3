// Records what each copy came out as, which is what the scan compares the clone with.
import { existsSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { childOf } from '../../base/paths.js';
import { checkAborted, type ProgressMonitor, sleep } from '../../base/progress.js';
import { ctimeMs, type Stat } from '../../fs/stat.js';
import { raw } from '../../text/bytes.js';
import { quotePath } from '../../text/quote.js';
import { Inventory } from './inventory.js';
import type { CloneManifest, ManifestEntry } from './manifest.js';
import { refuse } from './scope.js';

const LONGEST_TICK_MS = 2500;

/** An edit is known by its ctime, and a filesystem's clock moves in steps. So the command waits for the next step. */
async function awaitTick(
  runDirectory: string,
  newest: number,
  monitor: ProgressMonitor,
): Promise<void> {
  const probe = raw(join(runDirectory, 'tick'));
  for (const deadline = Date.now() + LONGEST_TICK_MS; Date.now() < deadline; await sleep(1)) {
    checkAborted(monitor);
    writeFileSync(probe, '.');
    // The margin is for the rounding of doubles.
    if (statSync(probe).ctimeMs > newest + 0.01) return;
  }
}

function findMissing(item: ManifestEntry, path: string, missing: string[]): string[] {
  item.children?.forEach((child, name) => {
    if (child.meant && !child.planted) missing.push(childOf(path, name));
    else if (child.planted && child.children) findMissing(child, childOf(path, name), missing);
  });
  return missing;
}

/** Gives the paths that the clone lacks. `leftOut` are those that it is known to. */
export async function takeStock(
  manifest: CloneManifest,
  clone: string,
  leftOut: ReadonlySet<string>,
  runDirectory: string,
  monitor: ProgressMonitor,
): Promise<string[]> {
  const inventory = new Inventory(clone, runDirectory, monitor);
  manifest.root.planted = await inventory.top();
  let newest = ctimeMs(manifest.root.planted as Stat);
  await inventory.read<ManifestEntry>(
    manifest.root,
    (parent, { name, stat }) => {
      const item = parent.children?.get(name);
      newest = Math.max(newest, ctimeMs(stat));
      if (item?.meant?.type === stat.type) item.planted = stat;
      return item ?? {};
    },
    'Checking the clone',
  );
  await inventory.shutAgain();
  await awaitTick(runDirectory, newest, monitor);

  const missing = findMissing(manifest.root, manifest.scope, []);
  const lost = missing.find((path) => !leftOut.has(path) && existsSync(raw(path)));
  if (lost === undefined) return missing;
  return refuse(
    `cannot clone ${quotePath(lost)}: the store's filesystem takes its name for another`,
    'Set WHATIF_HOME to a directory on the same filesystem as the scope.',
  );
}
