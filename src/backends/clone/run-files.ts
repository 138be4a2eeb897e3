// What a run's directory holds for the clone backend, so that its changes can be read after a kill:
//
//   tree/             the clones
//   cache/            the command's private caches
//   clone.json        a `RunSetup`
//   manifest-N.jsonl  the manifest of each root
//   grafts.jsonl      the paths that were copied during the run, each with a graft-N.jsonl
//
// scan/results.ts and relocate/ add a few files of their own.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import * as v from 'valibot';
import { readList, writeJson } from '../../base/fs/json.js';
import { raw } from '../../base/text/bytes.js';
import { readChecked } from '../../store/damage.js';
import type { RunSite } from '../backend.js';
import type { StoredClosedCopies } from './copy/closed.js';
import type { TreeSize } from './copy/limits.js';
import { readManifest } from './manifest-file.js';
import type { CloneManifest } from './manifest.js';
import type { PathPair } from './relocate/path-map.js';
import { cloneOf } from './roots.js';

/** A host directory that the run has a clone of. */
export interface ClonedDirectory {
  scope: string;
  /** Where the clone is, relative to the sandbox's directory. */
  source: string;
  /** Paths in it that are not the run's business: the store, and shared paths. */
  excluded: string[];
  /** Paths that the host had and the clone did not. */
  uncopied: string[];
  /** The roots that lie in it. Its manifest does not have them. */
  inner?: string[] | undefined;
}

/** All that a scan needs to know besides the manifests. */
export interface RunSetup {
  /** Each with the name of its manifest. A root comes before those that lie in it. */
  roots: (ClonedDirectory & { manifestName: string })[];
  notes: string[];
  /** The excluded paths that the user has asked to hide. */
  hidden?: readonly string[];
  /** What the private directories and the clones' parents stand for on the host. */
  paths?: PathPair[];
  /** The private directory for temporary files. */
  temp?: string;
}

const CLONED_DIRECTORY = {
  scope: v.string(),
  source: v.string(),
  excluded: v.array(v.string()),
  uncopied: v.array(v.string()),
  inner: v.optional(v.array(v.string())),
};

const BESIDES_ROOTS = {
  notes: v.array(v.string()),
  hidden: v.optional(v.array(v.string())),
  paths: v.optional(v.array(v.object({ inRun: v.string(), onHost: v.string() }))),
  temp: v.optional(v.string()),
};

const RUN_SETUP = v.union([
  v.object({
    ...BESIDES_ROOTS,
    roots: v.array(v.object({ ...CLONED_DIRECTORY, manifestName: v.string() })),
  }),
  // What a killed run has left in a store of format 1 or 2.
  v.object({
    ...BESIDES_ROOTS,
    ...CLONED_DIRECTORY,
    repository: v.optional(v.object(CLONED_DIRECTORY)),
  }),
]);

export interface ScannableClone extends ClonedDirectory {
  manifest: CloneManifest;
}

/** A clone that this process has made. */
export interface Clone extends ScannableClone {
  manifestFile: string;
  size: TreeSize;
  /** The paths whose copies a later run must not reuse. Undefined if the clone cannot be kept. */
  racy: string[] | undefined;
  closed?: StoredClosedCopies | undefined;
}

export const runDirectoryOf = ({ directory, run }: RunSite): string => join(directory, run);

const setupFile = (site: RunSite): string => join(runDirectoryOf(site), 'clone.json');

export function graftFilesOf(site: RunSite): { list: string; manifest: (index: number) => string } {
  const directory = runDirectoryOf(site);
  return {
    list: join(directory, 'grafts.jsonl'),
    manifest: (index) => join(directory, `graft-${index}.jsonl`),
  };
}

export function writeSetup(site: RunSite, setup: RunSetup): void {
  writeJson(setupFile(site), setup);
}

/** Undefined if the clones were never finished. */
export function readSetup(site: RunSite): RunSetup | undefined {
  const setup = readChecked(setupFile(site), RUN_SETUP);
  if (!setup || 'roots' in setup) return setup;
  const roots: RunSetup['roots'] = [{ ...setup, manifestName: 'manifest.jsonl' }];
  if (setup.repository)
    roots.push({ ...setup.repository, manifestName: 'manifest-repository.jsonl' });
  return { ...setup, roots };
}

/** Undefined if a manifest is damaged. */
export async function readClones(
  site: RunSite,
  setup: RunSetup,
): Promise<ScannableClone[] | undefined> {
  const clones: ScannableClone[] = [];
  for (const root of setup.roots) {
    const manifest = await readManifest(join(runDirectoryOf(site), root.manifestName), root.scope);
    if (!manifest) return undefined;
    clones.push({ ...root, manifest });
  }
  const files = graftFilesOf(site);
  const hasGrafts = existsSync(raw(files.list));
  const grafts = hasGrafts ? await readList<string>(files.list, 'up to any damage') : [];
  for (const [index, path] of grafts.entries()) {
    const manifest = await readManifest(files.manifest(index), path);
    if (!manifest) return undefined;
    cloneOf(clones, path)?.manifest.graft(manifest);
  }
  return clones;
}
