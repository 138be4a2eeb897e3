// A frozen project: a clone that lasts as long as its sandbox, and that the command sees in place
// of the host's directory. Its manifest stands for the host in every scan. In the sandbox's folder
// `frozen`:
//
//   tree/             the clones, each at its host path below this
//   originals/        see tree/originals.ts
//   manifest-N.jsonl  the manifest of each clone
//   frozen.json       a `FrozenRecord`. Without it, the rest is only what a killed whatif has left
//   opened            an empty file, once `whatif path` has told somebody where the clone is
//   hidden/           what a later run hides, for as long as it does
import { existsSync, renameSync, writeFileSync } from 'node:fs';
import { join, parse } from 'node:path';
import * as v from 'valibot';
import { WhatifError } from '../../base/errors.js';
import { writeJson } from '../../base/fs/json.js';
import { isDirectory } from '../../base/fs/stat.js';
import { childOf, isWithin, rebase } from '../../base/paths.js';
import { raw } from '../../base/text/bytes.js';
import { quotePath, shellWord } from '../../base/text/quote.js';
import { DamagedFile, readChecked } from '../../store/damage.js';
import { FROZEN, originalName, originalsIn } from '../../tree/originals.js';
import type { Version } from '../../tree/version.js';
import type { Root } from '../backend.js';
import { CLOSED_COPIES } from '../clone/copy/closed.js';
import { TREE } from '../clone/environment/layout.js';
import { readManifest, writeManifest } from '../clone/manifest-file.js';
import type { Clone } from '../clone/run-files.js';
import type { FrozenHost } from '../live-view.js';

const PATHS = v.array(v.string());

const FROZEN_RECORD = v.object({
  /** When it was frozen, in milliseconds. */
  since: v.number(),
  /** See clone/kept/catalog.ts. */
  conditions: v.string(),
  /** The project, and then a git worktree's repository. */
  roots: v.array(
    v.object({
      scope: v.string(),
      source: v.string(),
      excluded: PATHS,
      uncopied: PATHS,
      size: v.object({ entries: v.number(), bytes: v.number() }),
      racy: v.optional(PATHS),
      closed: v.optional(CLOSED_COPIES),
    }),
  ),
  notes: PATHS,
  /** The paths that the latest run hid, and that were not hidden when the project was frozen. */
  hiddenLater: PATHS,
  /** What whatif has put into the clone for that run's shared paths to be mounted on. */
  mountPoints: PATHS,
  /** What has been committed during the latest run. Its earlier changes there are outdated. */
  committed: PATHS,
  /** The run of the clone backend in whose directory the clones are: see lent.ts. */
  lentTo: v.optional(v.string()),
  /** Stands for what the scan found that the sandbox's changes are from. None if they are older. */
  seen: v.optional(v.string()),
  /** The sandbox's changes have been replaced, and the clone does not show that yet. */
  isBehind: v.optional(v.boolean()),
  /** The clones are just as they were last put into the store, and so hold no secrets. */
  isAsKept: v.boolean(),
});

export type FrozenRecord = v.InferOutput<typeof FROZEN_RECORD>;

const recordFile = (directory: string): string => join(directory, FROZEN, 'frozen.json');

/** Where a root's clone is, from the sandbox's directory, unless it is lent to a run. */
export const placeOf = (scope: string): string =>
  join(FROZEN, TREE, scope.slice(parse(scope).root.length));

export const manifestFileIn = (directory: string, index: number): string =>
  join(directory, FROZEN, `manifest-${index}.jsonl`);

function damaged(directory: string, cause?: unknown): WhatifError {
  const sandbox = quotePath(shellWord(directory));
  return new WhatifError('FAILED', `the frozen project of ${sandbox} is damaged`, {
    hint: `Its files are in that directory, under frozen/tree. To remove it: whatif discard ${sandbox}`,
    cause,
  });
}

export class FrozenProject {
  #clones: Promise<Clone[]> | undefined;

  /** `directory` is the sandbox's. */
  constructor(
    readonly directory: string,
    public record: FrozenRecord,
    clones?: Clone[],
  ) {
    this.#clones = clones && Promise.resolve(clones);
  }

  /** Undefined if the sandbox has none. */
  static open(directory: string): FrozenProject | undefined {
    try {
      const record = readChecked(recordFile(directory), FROZEN_RECORD);
      return record && new FrozenProject(directory, record);
    } catch (error) {
      throw error instanceof DamagedFile ? damaged(directory, error) : error;
    }
  }

  /** Call when another process may have changed it. */
  reload(): void {
    const stored = FrozenProject.open(this.directory);
    if (!stored) throw damaged(this.directory);
    this.record = stored.record;
    this.#clones = undefined;
  }

  /** For whatif's own files. */
  get folder(): string {
    return join(this.directory, FROZEN);
  }

  get roots(): Root[] {
    return this.record.roots.map(({ scope, source }) => ({
      path: scope,
      directory: join(this.directory, source),
    }));
  }

  readonly covers = (path: string): boolean =>
    this.record.roots.some(({ scope }) => isWithin(path, scope));

  /** Where a host path is in the clones, if it is in one. */
  readonly locate = (path: string): string | undefined => {
    const root = this.roots.find((each) => isWithin(path, each.path));
    return root && rebase(path, root.path, root.directory);
  };

  /** Whether anything but a run may have changed the clone. */
  get isOpened(): boolean {
    return existsSync(raw(join(this.folder, 'opened')));
  }

  markOpened(): void {
    writeFileSync(raw(join(this.folder, 'opened')), '');
  }

  update(update: Partial<FrozenRecord>): void {
    this.record = { ...this.record, ...update };
    writeJson(recordFile(this.directory), this.record);
  }

  /** Notes where a root's clone is, or is about to be, during the run `lentTo`. */
  async moveRoot(scope: string, source: string, lentTo: string): Promise<void> {
    for (const clone of await this.clones()) if (clone.scope === scope) clone.source = source;
    const roots = this.record.roots.map((root) =>
      root.scope === scope ? { ...root, source } : root,
    );
    this.update({ roots, lentTo });
  }

  async #readClones(): Promise<Clone[]> {
    const clones: Clone[] = [];
    for (const [index, root] of this.record.roots.entries()) {
      const manifestFile = manifestFileIn(this.directory, index);
      const manifest = await readManifest(manifestFile, root.scope);
      if (!manifest) throw damaged(this.directory);
      clones.push({ ...root, racy: root.racy, manifest, manifestFile });
    }
    return clones;
  }

  clones(): Promise<Clone[]> {
    return (this.#clones ??= this.#readClones());
  }

  /** Call when the manifests have been changed. */
  async saveManifests(): Promise<void> {
    for (const { manifest, manifestFile } of await this.clones()) {
      await writeManifest(`${manifestFile}.new`, manifest);
      renameSync(raw(`${manifestFile}.new`), raw(manifestFile));
    }
  }

  /** The project as it was frozen, with what has been committed from it since. */
  async host(): Promise<FrozenHost> {
    const clones = await this.clones();
    const originals = originalsIn(this.directory);
    const versionAt = (path: string): Version | undefined => {
      const entry = cloneAt(clones, path)?.manifest.at(path);
      if (!entry?.host || !entry.copied) return undefined;
      const { host: stat } = entry;
      const file = isDirectory(stat) ? path : childOf(originals, originalName(stat));
      return { path, stat, file };
    };
    return { covers: this.covers, versionAt };
  }
}

export const cloneAt = (clones: readonly Clone[], path: string): Clone | undefined =>
  clones.find(({ scope }) => isWithin(path, scope));
