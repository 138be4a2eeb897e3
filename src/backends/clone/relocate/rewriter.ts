// Gives files in a clone new content, and symlinks new targets, while their modes, times and hard
// links stay. That takes writing in place, so the new versions and a list of the work go to disk
// first. If whatif is killed half-way, the next one does the list again.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as v from 'valibot';
import { parentOf } from '../../../base/paths.js';
import { perform, removeTree, statAll } from '../../../base/fs/batch.js';
import { writeJson } from '../../../base/fs/json.js';
import {
  type Operation,
  optional,
  setAllAttributes,
  setMtime,
} from '../../../base/fs/operations.js';
import { createLink } from '../../../base/fs/portable/links.js';
import type { Stat } from '../../../base/fs/stat.js';
import { readChecked } from '../../../store/damage.js';
import { raw } from '../../../base/text/bytes.js';
import { leadsToDirectory } from '../environment/layout.js';

interface RewriteDraft {
  path: string;
  /** The new version. */
  draft: string;
  isLink: boolean;
}

const OWNER_MAY_WRITE = 0o200;

function fileOperations({ path, draft }: RewriteDraft, stat: Stat): Operation[] {
  return [
    optional(['chmod', path, stat.mode | OWNER_MAY_WRITE]),
    ['overwrite', draft, path],
    // A write clears setuid bits and file capabilities.
    ...setAllAttributes(path, stat).map(optional),
    optional(setMtime(path, stat)),
  ];
}

function linkOperations({ path, draft }: RewriteDraft, stat: Stat, parent: Stat): Operation[] {
  const directory = parentOf(path);
  return [
    optional(['chmod', directory, parent.mode | OWNER_MAY_WRITE]),
    ['remove', path],
    ['copy', draft, path],
    optional(['chown', path, stat.uid, stat.gid]),
    optional(setMtime(path, stat)),
    optional(['chmod', directory, parent.mode]),
    optional(setMtime(directory, parent)),
  ];
}

/** A stat from before a rewrite, with all that the rewrite has changed. */
export function afterRewrite(before: Stat, current: Stat): Stat {
  const { size, ino, links, ctime, ctimeNs, target, used } = current;
  const stat: Stat = { ...before, size, ino, links, ctime, ctimeNs };
  if (target !== undefined) stat.target = target;
  if (used === undefined) delete stat.used;
  else stat.used = used;
  return stat;
}

export class Rewriter {
  readonly #directory: string;
  readonly #workFile: string;
  #drafts: RewriteDraft[] = [];

  constructor(runDirectory: string) {
    this.#directory = join(runDirectory, 'rewrites');
    this.#workFile = join(this.#directory, 'work.json');
  }

  #addDraft(path: string, isLink: boolean): string {
    if (this.#drafts.length === 0) mkdirSync(raw(this.#directory), 0o700);
    const draft = join(this.#directory, String(this.#drafts.length));
    this.#drafts.push({ path, draft, isLink });
    return draft;
  }

  setContent(file: string, content: Buffer): void {
    writeFileSync(raw(this.#addDraft(file, false)), content);
  }

  setTarget(link: string, target: string): void {
    createLink(target, this.#addDraft(link, true), leadsToDirectory(link));
  }

  /** Carries out all that was set. Gives the new stats, also of the symlinks' directories. */
  async apply(): Promise<Map<string, Stat>> {
    const drafts = this.#drafts;
    if (drafts.length === 0) return new Map();
    this.#drafts = [];
    const paths = new Set(
      drafts.flatMap(({ path, isLink }) => (isLink ? [path, parentOf(path)] : [path])),
    );
    const stats = await statAll(paths);
    const operations = drafts.flatMap((draft) => {
      const stat = stats.get(draft.path);
      const parent = stats.get(parentOf(draft.path));
      if (!stat) return [];
      return draft.isLink && parent
        ? linkOperations(draft, stat, parent)
        : fileOperations(draft, stat);
    });
    writeJson(this.#workFile, operations);
    await this.finishWork();
    return statAll(paths);
  }

  /** Does the work that is listed on disk, if any is, and clears up. */
  async finishWork(): Promise<void> {
    // The executor checks each operation's fields.
    const work: unknown[] = readChecked(this.#workFile, v.array(v.tuple([v.string()]))) ?? [];
    await perform(work as Operation[]);
    // The list goes before the drafts that it names.
    rmSync(raw(this.#workFile), { force: true });
    await removeTree(this.#directory);
  }
}
