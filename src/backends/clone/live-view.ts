// The clone backend while its command runs.
import { join } from 'node:path';
import { isWithin, rebase } from '../../base/paths.js';
import { statEach } from '../../base/fs/batch.js';
import type { Bounds, Job } from '../backend.js';
import { isObstacle } from '../reports.js';
import type { LiveView, Preview, PreviewRequest, Rewrite, Root } from '../live-view.js';
import type { BuiltRun } from './build.js';
import { PathMap } from './relocate/path-map.js';
import { Rewriter } from './relocate/rewriter.js';
import { queueTranslation } from './relocate/to-clone.js';
import { cloneOf } from './roots.js';
import { runDirectoryOf } from './run-files.js';

import { previewLayers } from './scan/preview.js';
import { readLayers } from './scan/scan.js';
import { CloneReader } from './reader.js';

async function readPreview(
  job: Job,
  { setup, clones }: BuiltRun,
  { unchanged, scratch }: PreviewRequest,
  reader: CloneReader,
): Promise<Preview> {
  const site = { ...job, reporter: {} };
  const leftOut = unchanged?.paths;
  const layers = await readLayers(site, setup, clones, reader, leftOut);
  const scanned = await previewLayers(site, setup, clones, layers, scratch);
  return { ...scanned, leftOut, renames: new Map() };
}

const rebaseAny = (
  path: string,
  pairs: readonly [from: string, to: string][],
): string | undefined => {
  const pair = pairs.find(([from]) => isWithin(path, from));
  return pair && rebase(path, ...pair);
};

/** Where a host path is in the clones, if it is in one. */
export const locateIn = (roots: readonly Root[], path: string): string | undefined =>
  rebaseAny(
    path,
    roots.map((root) => [root.path, root.directory]),
  );

async function noteRewrite(
  job: Job,
  { setup, clones, tops }: BuiltRun,
  roots: readonly Root[],
  { placed, relocated }: Rewrite,
): Promise<void> {
  const locate = (path: string): string => locateIn(roots, path) ?? '';
  const runDirectory = runDirectoryOf(job);
  const caches = setup.paths?.filter(({ inRun }) => isWithin(inRun, join(runDirectory, 'cache')));
  const map = PathMap.toClone([...tops, ...(caches ?? [])]);
  const rewriter = new Rewriter(runDirectory);
  await statEach(relocated, locate, (path, stat) => {
    if (stat) queueTranslation(locate(path), stat, map, rewriter);
  });
  await rewriter.apply();

  // Only in memory: by the manifest on disk, a later run finds these touched, and copies them anew.
  await statEach(
    placed,
    ({ path }) => locate(path),
    ({ path, isHostVersion }, copied) => {
      const manifest = cloneOf(clones, path)?.manifest;
      const wanted = manifest?.at(path).host;
      if (wanted && isHostVersion) manifest.override(path, { wanted, copied });
    },
  );
}

export function liveViewOf(
  job: Job,
  built: BuiltRun,
  { bounds, isFenced }: { bounds: Bounds; isFenced: boolean },
): LiveView {
  const roots = built.tops.map(({ inRun, onHost }) => ({ directory: inRun, path: onHost }));
  return {
    roots,
    command: built.command,
    copy: 'copy',
    async preview(request, use) {
      const reader = new CloneReader(runDirectoryOf(job), {}, request.pause);
      try {
        return await use(await readPreview(job, built, request, reader));
      } finally {
        await reader.restoreModes();
      }
    },
    hostPathOf: (path) =>
      rebaseAny(
        path,
        roots.map((root) => [root.directory, root.path]),
      ) ?? path,
    openFiles: () => ({ locate: (path) => locateIn(roots, path), close() {} }),
    noteRewrite: (rewrite) => noteRewrite(job, built, roots, rewrite),
    ticket: () => ({ backend: 'clone', bounds, roots, isFenced }),
    // A joined command has a fence of its own, which tells its own whatif.
    serveJoined: (reply) => (event) => {
      if (isObstacle(event)) built.command.onObstacle?.(event, reply);
    },
  };
}
