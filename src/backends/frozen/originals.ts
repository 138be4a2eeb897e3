// Keeps a frozen project's originals in step with its manifests: see tree/originals.ts. They are
// kept between sandboxes along with the clone, so mostly only a few have to be made.
import { mkdirSync } from 'node:fs';
import { performEach } from '../../base/fs/batch.js';
import { listNames } from '../../base/fs/names.js';
import { isClosed, isDirectory, openMode, type Stat } from '../../base/fs/stat.js';
import { childOf, rebase } from '../../base/paths.js';
import type { ProgressMonitor } from '../../base/progress.js';
import { raw } from '../../base/text/bytes.js';
import { originalName, originalsIn } from '../../tree/originals.js';
import { type Placement, writeTree } from '../../tree/write.js';
import type { Clone } from '../clone/run-files.js';

/** `stat` names the original, and `file` has its content. */
export interface Original {
  path: string;
  stat: Stat;
  file: string;
}

/** Adds those that are not there. With `isAll`, removes all others. */
export async function writeOriginals(
  directory: string,
  wanted: Iterable<Original>,
  { isAll, monitor }: { isAll: boolean; monitor: ProgressMonitor },
): Promise<void> {
  const folder = originalsIn(directory);
  mkdirSync(raw(folder), { recursive: true, mode: 0o700 });
  const present = new Set(listNames(folder));
  const unwanted = new Set(isAll ? present : []);
  const missing: Placement[] = [];
  for (const { path, stat, file } of wanted) {
    const name = originalName(stat);
    unwanted.delete(name);
    if (present.has(name)) continue;
    present.add(name);
    const mode = isClosed(stat) ? openMode(stat) : undefined;
    missing.push({ path, stat, file, to: childOf(folder, name), mode });
  }
  await removeOriginals(directory, unwanted);
  await writeTree(missing, {
    monitor: { ...monitor, activity: 'Freezing', total: missing.length },
  });
}

export const removeOriginals = (directory: string, names: Iterable<string>): Promise<void> =>
  performEach([...names], (name) => [['remove', childOf(originalsIn(directory), name)]]);

/** They are copied from the clones, which nothing has touched yet, since the host may move on. */
export function completeOriginals(
  directory: string,
  clones: readonly Clone[],
  monitor: ProgressMonitor,
): Promise<void> {
  function* originals(): Generator<Original> {
    for (const { manifest, scope, source } of clones) {
      const top = childOf(directory, source);
      for (const { path, entry } of manifest.host.walk()) {
        if (!isDirectory(entry.stat) && manifest.copies.at(path))
          yield { path, stat: entry.stat, file: rebase(path, scope, top) };
      }
    }
  }
  return writeOriginals(directory, originals(), { isAll: true, monitor });
}
