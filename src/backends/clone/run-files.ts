// What a run's directory holds for the clone backend, so that its changes can be read after a kill:
//
//   tree/                      the clones
//   cache/                     the command's private caches
//   clone.json                 a `RunSetup`
//   manifest.jsonl             the scope's manifest
//   manifest-repository.jsonl  that of a git worktree's repository
//
// scan/results.ts and relocate/ add a few files of their own.
import { join } from 'node:path';
import * as v from 'valibot';
import { writeJson } from '../../base/fs/json.js';
import { readChecked } from '../../store/damage.js';
import type { RunSite } from '../backend.js';
import type { TreeSize } from './copy/limits.js';
import { readManifest } from './manifest-file.js';
import type { CloneManifest } from './manifest.js';
import type { PathPair } from './relocate/path-map.js';

/** A host directory that the run has a clone of. */
export interface ClonedDirectory {
  scope: string;
  /** Where the clone is, relative to the sandbox's directory. */
  source: string;
  /** Paths in it that are not the run's business: the store, and shared paths. */
  excluded: string[];
  /** Paths that the host had and the clone did not. */
  uncopied: string[];
}

/** All that a scan needs to know besides the manifests. Its own fields describe the scope. */
export interface RunSetup extends ClonedDirectory {
  notes: string[];
  /** The excluded paths that the user has asked to hide. */
  hidden?: readonly string[];
  /** The repository of a git worktree, if it is outside the scope. */
  repository?: ClonedDirectory | undefined;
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
};

const RUN_SETUP = v.object({
  ...CLONED_DIRECTORY,
  notes: v.array(v.string()),
  hidden: v.optional(v.array(v.string())),
  repository: v.optional(v.object(CLONED_DIRECTORY)),
  paths: v.optional(v.array(v.object({ inRun: v.string(), onHost: v.string() }))),
  temp: v.optional(v.string()),
});

export interface ScannableClone extends ClonedDirectory {
  manifest: CloneManifest;
}

/** A clone that this process has made. */
export interface Clone extends ScannableClone {
  manifestFile: string;
  size: TreeSize;
  /** The paths whose copies a later run must not reuse. Undefined if the clone cannot be kept. */
  racy: string[] | undefined;
}

export const runDirectoryOf = ({ directory, run }: RunSite): string => join(directory, run);

const setupFile = (site: RunSite): string => join(runDirectoryOf(site), 'clone.json');

/** `index` is 0 for the scope, and 1 for the repository. */
export function manifestFileOf(site: RunSite, index: number): string {
  return join(runDirectoryOf(site), index === 0 ? 'manifest.jsonl' : 'manifest-repository.jsonl');
}

export function clonedDirectoriesOf(setup: RunSetup): ClonedDirectory[] {
  return setup.repository ? [setup, setup.repository] : [setup];
}

export function writeSetup(site: RunSite, setup: RunSetup): void {
  writeJson(setupFile(site), setup);
}

/** Undefined if the clones were never finished. */
export function readSetup(site: RunSite): RunSetup | undefined {
  return readChecked(setupFile(site), RUN_SETUP);
}

/** Undefined if a manifest is damaged. */
export async function readClones(
  site: RunSite,
  setup: RunSetup,
): Promise<ScannableClone[] | undefined> {
  const clones: ScannableClone[] = [];
  for (const [index, cloned] of clonedDirectoriesOf(setup).entries()) {
    const manifest = await readManifest(manifestFileOf(site, index), cloned.scope);
    if (!manifest) return undefined;
    clones.push({ ...cloned, manifest });
  }
  return clones;
}
