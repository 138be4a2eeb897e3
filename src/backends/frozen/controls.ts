// Makes a frozen project fit for one run's --hide and --share, which may be others than it was
// frozen with.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { refuseUsage } from '../../base/errors.js';
import { perform, statAll, statPath } from '../../base/fs/batch.js';
import { type Operation, optional } from '../../base/fs/operations.js';
import { isDirectory } from '../../base/fs/stat.js';
import { shortHash } from '../../base/ids.js';
import { ancestorsOf, isBelow, isWithin, isWithinAny } from '../../base/paths.js';
import { raw } from '../../base/text/bytes.js';
import { quotePath } from '../../base/text/quote.js';
import type { Controls } from '../backend.js';
import type { FrozenProject } from './project.js';

/** What a later run hides waits beside the clone, since one after that may reveal it again. */
export async function hide(project: FrozenProject, hidden: readonly string[]): Promise<void> {
  const { roots, hiddenLater: before } = project.record;
  const leftOut = roots.flatMap(({ excluded }) => excluded);
  const inProject = hidden.filter((path) => project.covers(path) && !isWithinAny(path, leftOut));
  const now = inProject.filter((path) => !inProject.some((other) => isBelow(path, other)));
  const at = (path: string): string => project.locate(path) ?? '';
  const folder = join(project.folder, 'hidden');
  const asideOf = (path: string): string => join(folder, shortHash(path));

  // What the last command put at a hidden path has been dropped.
  const operations = [...leftOut, ...before].map((path) => optional(['remove', at(path)]));
  const revealed = before.filter((path) => !now.includes(path));
  operations.push(...revealed.map((path) => optional(['move', asideOf(path), at(path)])));
  await perform(operations);
  if (now.length + before.length === 0) return;

  const added = now.filter((path) => !before.includes(path));
  const present = await statAll(added.map(at));
  const moves = added.filter((path) => present.has(at(path)));
  mkdirSync(raw(folder), { recursive: true, mode: 0o700 });
  // First, since a scan would otherwise find them deleted.
  project.update({ hiddenLater: now, isAsKept: false });
  await perform(moves.map((path): Operation => ['move', at(path), asideOf(path)]));
}

/** A shared path that the host has made since needs something to be mounted on. */
async function makeMountPoints(project: FrozenProject, shared: readonly string[]): Promise<void> {
  const at = (path: string): string => project.locate(path) ?? '';
  const old = project.record.mountPoints;
  // Not `remove` for a directory, in which the command may have put more.
  await perform(old.toReversed().map((path) => optional(['rmdir', at(path)])));
  const left = await statAll(old.map(at));
  const blanks = [...left].filter(([, stat]) => !isDirectory(stat) && stat.size === 0);
  await perform(blanks.map(([location]): Operation => ['remove', location]));

  const inProject = shared.filter(project.covers);
  const needed = new Set(
    inProject.flatMap((path) => [...[...ancestorsOf(path)].reverse(), path]).filter(project.covers),
  );
  const [found, onHost] = await Promise.all([statAll([...needed].map(at)), statAll(needed)]);
  for (const path of needed) {
    const stat = found.get(at(path));
    if (stat && (stat.type === 'symlink' || isDirectory(stat) !== isDirectory(onHost.get(path))))
      refuseUsage(
        `cannot share ${quotePath(path)}: it is another kind of entry in the frozen project`,
        'Use a new sandbox.',
      );
  }
  const mountPoints = [...needed].filter((path) => !found.has(at(path)));
  if (mountPoints.length + old.length === 0) return;
  const blank = join(project.folder, 'blank');
  writeFileSync(raw(blank), '');
  project.update({ mountPoints });
  await perform(
    mountPoints.flatMap((path): Operation[] =>
      isDirectory(onHost.get(path))
        ? [
            ['mkdir', at(path)],
            ['chmod', at(path), onHost.get(path)?.mode ?? 0o755],
          ]
        : [['copy', blank, at(path)]],
    ),
  );
}

export async function applyControls(
  project: FrozenProject,
  { hidden, shared }: Controls,
): Promise<void> {
  for (const { path, directory } of project.roots) {
    // A mount would follow a symlink, wherever that leads.
    if (!isDirectory(await statPath(directory)))
      refuseUsage(
        `an earlier run has removed the frozen ${quotePath(path)}`,
        'Commit, discard or rewind that first.',
      );
    const around = [...hidden, ...shared].find((other) => isWithin(path, other));
    if (around !== undefined)
      refuseUsage(
        `cannot hide or share ${quotePath(around)}: it holds the frozen ${quotePath(path)}`,
        'Name something in the project, or beside it.',
      );
  }
  await hide(project, hidden);
  await makeMountPoints(project, shared);
}
