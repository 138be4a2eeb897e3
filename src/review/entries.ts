// The changes as a person thinks of them: a moved file is one thing, paths are short, and each
// has its impact.
import { sep } from 'node:path';
import { canonical, isRoot, isWithin, tailOf } from '../base/paths.js';
import { forEachYielding } from '../base/progress.js';
import { type Assess, type Assessment, isBookkeeping } from '../explain/impact/index.js';
import { higherOf } from '../explain/impact/levels.js';
import { type Change, originOf } from '../tree/model.js';
import { projectOf } from '../base/fs/project.js';
import { homeDirectory } from '../base/platform/user.js';
import { quotePath } from '../base/text/quote.js';

export interface ReviewEntry {
  change: Change;
  /** For a moved file, the deletion at its old path. */
  deletion: Change | undefined;
  assessment: Assessment;
  /** It is left out of the totals, and comes last. */
  isBookkeeping: boolean;
}

export const changesOf = ({ change, deletion }: ReviewEntry): Change[] =>
  deletion ? [change, deletion] : [change];

/** Safe to show. Spaces that could pass for the gap between two columns get quotes too. */
export function shown(name: string): string {
  const quoted = quotePath(name);
  return quoted === name && /^\s|\s\s|\s\/?$/.test(name)
    ? `"${name.replace(/["\\]/g, '\\$&')}"`
    : quoted;
}

export class PathNames {
  readonly project: string;
  readonly #home = homeDirectory() && canonical(homeDirectory());

  constructor(cwd: string) {
    this.project = projectOf(cwd);
  }

  /** With ~ for home. */
  full(path: string): string {
    if (this.#home === '' || isRoot(this.#home) || !isWithin(path, this.#home)) return path;
    return `~${path.slice(this.#home.length)}`;
  }

  /** With ~ for home in each path that a sentence names. */
  inText(text: string): string {
    if (this.#home === '' || isRoot(this.#home)) return text;
    return ` ${text}`.replaceAll(` ${this.#home}${sep}`, ` ~${sep}`).slice(1);
  }

  /** Relative to the project where it lies in that, unless the project is all of home or more. */
  short(path: string): string {
    if (!isWithin(path, this.project) || isRoot(this.project) || isWithin(this.#home, this.project))
      return this.full(path);
    const name = tailOf(path, this.project) || '.';
    return name.startsWith('~') ? `.${sep}${name}` : name;
  }
}

export async function entriesOf(
  changes: readonly Change[],
  impactOf: Assess,
): Promise<ReviewEntry[]> {
  const vacated = new Set(
    changes.filter(({ movedFrom }) => movedFrom !== undefined).map(({ movedFrom }) => movedFrom),
  );
  const deletions = new Map(
    changes
      .filter((change) => change.kind === 'deleted' && vacated.has(originOf(change)))
      .map((change) => [originOf(change), change]),
  );
  const entries: ReviewEntry[] = [];
  await forEachYielding(changes, (change) => {
    if (change.kind === 'deleted' && deletions.get(originOf(change)) === change) return;
    const deletion = change.movedFrom === undefined ? undefined : deletions.get(change.movedFrom);
    const own = impactOf(change);
    const assessment = deletion ? higherOf(own, impactOf(deletion)) : own;
    entries.push({
      change,
      deletion,
      assessment,
      // A file that is moved into a cache is gone from where it was.
      isBookkeeping:
        isBookkeeping(change, own) && (!deletion || isBookkeeping(deletion, impactOf(deletion))),
    });
  });
  return entries;
}
