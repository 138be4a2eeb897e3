// The clone backend while its command runs. A scan puts the real paths into the command's files,
// which a preview must not do. It makes drafts of those files instead.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isWithin, rebase } from '../../base/paths.js';
import { perform, statEach } from '../../base/fs/batch.js';
import { optional, setAllAttributes, setMtime } from '../../base/fs/operations.js';
import { createLink } from '../../base/fs/portable/links.js';
import { openMode } from '../../base/fs/stat.js';
import { encode, raw } from '../../base/text/bytes.js';
import type { Bounds, Job } from '../backend.js';
import { isObstacle } from '../reports.js';
import type { LiveView, Preview, PreviewRequest, Rewrite, Root } from '../live-view.js';
import type { BuiltRun } from './build.js';
import { PathMap } from './relocate/path-map.js';
import { Rewriter } from './relocate/rewriter.js';
import { queueTranslation } from './relocate/to-clone.js';
import { clonePairsOf, planRelocation } from './relocate/to-host.js';
import { runDirectoryOf } from './run-files.js';
import { type ChangedFile, type CloneLayer, readLayer } from './scan/layer.js';
import { judgeLayers } from './scan/scan.js';
import { CloneReader } from './reader.js';

/** Writes each file as it would be on the host, and makes that its node's source. */
async function writeDrafts(
  directory: string,
  scratch: string,
  files: readonly ChangedFile[],
  versions: ReadonlyMap<string, Buffer | string>,
): Promise<void> {
  const operations = files.flatMap(({ node, stat, location }, index) => {
    const version = versions.get(location);
    if (version === undefined) return [];
    node.source = join(scratch, String(index));
    const draft = join(directory, node.source);
    if (typeof version === 'string') {
      createLink(version, draft, false);
      node.stat = { ...stat, target: version, size: encode(version).length };
      return [optional(['chown', draft, stat.uid, stat.gid]), optional(setMtime(draft, stat))];
    }
    writeFileSync(raw(draft), version, { mode: 0o600 });
    node.stat = { ...stat, size: version.length };
    const attributes = setAllAttributes(draft, { ...stat, mode: openMode(stat) });
    return [...attributes, setMtime(draft, stat)].map(optional);
  });
  await perform(operations);
}

async function readPreview(
  job: Job,
  { setup, clones }: BuiltRun,
  { unchanged, scratch }: PreviewRequest,
  reader: CloneReader,
): Promise<Preview> {
  const site = { ...job, reporter: {} };
  const leftOut = unchanged?.paths;
  const layers: CloneLayer[] = [];
  for (const clone of clones) layers.push(await readLayer(site, clone, reader, leftOut));
  const files = layers.flatMap((layer) => layer.files);

  const versions = new Map<string, Buffer | string>();
  const set = (location: string, version: Buffer | string): void => {
    versions.set(location, version);
  };
  const drafter = { setContent: set, setTarget: set };
  const { broken, relocated } = await planRelocation(site, setup, clones, files, drafter);
  await writeDrafts(job.directory, scratch, files, versions);
  const scanned = await judgeLayers(site, setup, clones, layers, broken);
  return { ...scanned, relocated, leftOut, renames: new Map() };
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
  { setup, clones }: BuiltRun,
  roots: readonly Root[],
  { placed, relocated }: Rewrite,
): Promise<void> {
  const locate = (path: string): string => locateIn(roots, path) ?? '';
  const runDirectory = runDirectoryOf(job);
  const caches = setup.paths?.filter(({ inRun }) => isWithin(inRun, join(runDirectory, 'cache')));
  const map = PathMap.toClone([...clonePairsOf(job, clones), ...(caches ?? [])]);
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
      const manifest = clones.find(({ scope }) => isWithin(path, scope))?.manifest;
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
  const roots = built.clones.map(({ source, scope: path }) => ({
    directory: join(job.directory, source),
    path,
  }));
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
      if (isObstacle(event)) job.command.onObstacle?.(event, reply);
    },
  };
}
