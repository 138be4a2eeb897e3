// Ends a frozen project, and keeps its clones for the next sandbox.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { removeTree } from '../../base/fs/batch.js';
import { listNames } from '../../base/fs/names.js';
import { isDirectory } from '../../base/fs/stat.js';
import { raw } from '../../base/text/bytes.js';
import type { Store } from '../../store/home.js';
import { originalName, originalsIn } from '../../tree/originals.js';
import { isUnmoved } from '../../tree/relist.js';
import { currentConditions, expireKeptClones, KEPT_LIMITS } from '../clone/kept/catalog.js';
import { putBackWhole } from '../clone/kept/put-back.js';
import { listKept } from '../clone/kept/reuse.js';
import { removeSecrets } from '../clone/kept/secrets.js';
import type { Clone } from '../clone/run-files.js';
import { removeOriginals } from './originals.js';
import type { FrozenProject } from './project.js';

/** An original stays only as long as its copy in the clone does. So those of secrets go too. */
async function removeStaleOriginals(
  { directory }: FrozenProject,
  clones: readonly Clone[],
): Promise<void> {
  const stale = new Set(listNames(originalsIn(directory)));
  for (const { manifest, source, racy } of clones) {
    const doubtful = new Set(racy);
    const found = await listKept({ tree: join(directory, source), manifest }, {});
    for (const { path, entry } of found.walk()) {
      const { host, copied } = manifest.at(path);
      const isKept = copied && isUnmoved(copied, entry.stat) && !doubtful.has(path);
      if (host && !isDirectory(host) && isKept) stale.delete(originalName(host));
    }
  }
  await removeOriginals(directory, stale);
}

async function keepClones(project: FrozenProject, store: Store): Promise<void> {
  const { directory, record } = project;
  const canKeep = record.roots.every(
    ({ racy, size }) => racy && 2 * size.bytes <= KEPT_LIMITS.bytes,
  );
  // An editor that has the clone open would follow it into the next sandbox.
  if (!canKeep || project.isOpened || record.lentTo || record.conditions !== currentConditions())
    return;
  const clones = (await project.clones()).map((clone, index) => ({
    ...clone,
    racy: record.roots[index]?.racy,
  }));
  if (!record.isAsKept || record.seen === undefined || clones.some(({ racy }) => racy?.length)) {
    for (const { source, scope } of clones)
      if (!(await removeSecrets(join(directory, source), scope))) return;
    await removeStaleOriginals(project, clones);
  }
  for (const [index, clone] of clones.entries())
    putBackWhole(store, directory, clone, index === 0 ? originalsIn(directory) : undefined);
  await expireKeptClones(store);
}

/** What is in the clone and not in the sandbox's changes is lost. */
export async function release(project: FrozenProject, store: Store): Promise<void> {
  // From here on the sandbox has no frozen project, however far the rest comes.
  await project.clones();
  rmSync(raw(join(project.folder, 'frozen.json')));
  await keepClones(project, store);
  await removeTree(project.folder);
}
