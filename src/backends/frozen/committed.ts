// After a commit of some changes, the sandbox goes on from what was committed. So at those paths
// the committed versions become the ones that the project was frozen with. The clone stays as it is.
import { perform, statAll, withSameContent } from '../../base/fs/batch.js';
import { type Operation, optional } from '../../base/fs/operations.js';
import {
  isDirectory,
  sameAttributes,
  sameMtime,
  sameShape,
  type Stat,
} from '../../base/fs/stat.js';
import { childOf } from '../../base/paths.js';
import type { ProgressMonitor } from '../../base/progress.js';
import { digestOfVersion } from '../../git/digest.js';
import { isGitIndex } from '../../git/layout.js';
import { childrenOf, type Listing } from '../../tree/listing.js';
import { type ChangeSet, hasAfter, sourceOf, type WithAfter } from '../../tree/model.js';
import { originalName, originalsIn } from '../../tree/originals.js';
import { asMeant } from '../../tree/stand-in.js';
import { awaitClockTick } from '../clone/copy/record.js';
import type { CloneManifest } from '../clone/manifest.js';
import { writeOriginals } from './originals.js';
import { cloneAt, type FrozenProject } from './project.js';
import { flattenFrozen } from './scan.js';

const originalOf = ({ directory }: FrozenProject, stat: Stat): string =>
  childOf(originalsIn(directory), originalName(stat));

/** By path, the stat of those of the changes whose new version is at `locate`. */
async function findHolders(
  project: FrozenProject,
  changes: readonly WithAfter[],
  stats: ReadonlyMap<string, Stat>,
  locate: (path: string) => string,
): Promise<Set<WithAfter>> {
  const alike = changes.filter(({ path, after }) => {
    const stat = stats.get(locate(path));
    return stat !== undefined && sameShape(stat, after);
  });
  const files = alike.filter(({ after }) => after.type === 'file');
  const same = await withSameContent(files, ({ path, after }) => [
    locate(path),
    originalOf(project, after),
  ]);
  // The clone's index and the host's each have stat data of their own.
  const isSameIndex = ({ path, after: stat }: WithAfter): boolean =>
    isGitIndex(path) &&
    digestOfVersion({ path, stat, file: locate(path) }) ===
      digestOfVersion({ path, stat, file: originalOf(project, stat) });
  return new Set(
    alike.filter(
      (change) => change.after.type !== 'file' || same.has(change) || isSameIndex(change),
    ),
  );
}

function enter(listing: Listing, path: string, stat: Stat): void {
  const children = isDirectory(stat) ? new Map(childrenOf(listing.at(path))) : undefined;
  listing.set(path, { stat, children });
}

/** Whether the clone's entry has the attributes and time that were committed. */
function looksCommitted(manifest: CloneManifest, { path, after }: WithAfter, found: Stat): boolean {
  const { copied, host } = manifest.at(path);
  const stat =
    copied?.ino === found.ino && host ? asMeant(found, { planted: copied, meant: host }) : found;
  return sameAttributes(stat, after) && (isDirectory(after) || sameMtime(stat, after));
}

async function adopt(project: FrozenProject, { changes }: ChangeSet): Promise<void> {
  const clones = await project.clones();
  const locate = (path: string): string => project.locate(path) ?? '';
  const present = changes.filter(hasAfter);
  const paths = present.map(({ path }) => path);
  const [onHost, inClone] = await Promise.all([statAll(paths), statAll(paths.map(locate))]);
  // After a merge, the host has another version. The command's next edit is then merged too.
  const placed = await findHolders(project, present, onHost, (path) => path);
  // The command may have gone on with a file meanwhile.
  const unchanged = await findHolders(project, present, inClone, locate);

  const links: Operation[] = [];
  for (const change of changes) {
    const { path, after } = change;
    const manifest = cloneAt(clones, path)?.manifest;
    if (!manifest) continue;
    if (!hasAfter(change) || !after) {
      for (const listing of [manifest.host, manifest.copies]) listing.set(path, undefined);
      continue;
    }
    const [now, found] = [onHost.get(path), inClone.get(locate(path))];
    const base = now && placed.has(change) && sameAttributes(now, after) ? now : after;
    if (!isDirectory(base))
      links.push(optional(['link', originalOf(project, after), originalOf(project, base)]));
    const isCopy = found && unchanged.has(change) && looksCommitted(manifest, change, found);
    enter(manifest.host, path, base);
    // No entry has this stamp, so a scan compares it with its original.
    enter(manifest.copies, path, isCopy ? found : { ...base, ino: found?.ino ?? 0, ctime: 0 });
  }
  await perform(links);

  const committed = [...project.record.committed, ...changes.map(({ path }) => path)];
  const roots = project.record.roots.map((root) => ({
    ...root,
    racy: root.racy && [
      ...root.racy,
      ...paths.filter((path) => cloneAt(clones, path)?.scope === root.scope),
    ],
  }));
  project.update({ roots, committed, seen: undefined, isAsKept: false });
  await Promise.all([project.saveManifests(), awaitClockTick(project.folder, {})]);
}

/**
 * Call right before the changes of `set` are committed, since that moves their sources. Gives the
 * function to call when it is done. If whatif is killed before that, they are changes of the
 * sandbox again, and in conflict with the host.
 */
export async function prepareToAdopt(
  project: FrozenProject,
  set: ChangeSet,
  monitor: ProgressMonitor,
): Promise<() => Promise<void>> {
  const own = set.changes.filter(({ path }) => project.covers(path));
  if (own.length === 0) return () => Promise.resolve();
  // What a rename carries along has its original already.
  const changes = await flattenFrozen(project, own, () => undefined);
  const originals = changes
    .filter(hasAfter)
    .filter(({ after, source }) => !isDirectory(after) && source !== undefined)
    .map((change) => ({ path: change.path, stat: change.after, file: sourceOf(set, change) }));
  project.update({ isAsKept: false });
  await writeOriginals(project.directory, originals, { isAll: false, monitor });
  return () => adopt(project, { ...set, changes });
}
