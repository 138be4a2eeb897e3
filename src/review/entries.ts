// The changes as a person thinks of them: a moved file is one thing, paths are short, and each has its impact.
import { sep } from 'node:path';
import { canonical, isRoot, isWithin, tailOf } from '../base/paths.js';
import { forEachYielding, type ProgressMonitor } from '../base/progress.js';
import { assess, type Assessment, isAtLeast } from '../changes/impact/index.js';
import { type Change, originOf } from '../changes/model.js';
import { projectOf } from '../fs/project.js';
import { homeDirectory } from '../platform/user.js';
import { quotePath } from '../text/quote.js';

export interface ReviewEntry {
  change: Change;
  /** For a moved file, the deletion at its old path. */
  departure: Change | undefined;
  assessment: Assessment;
}

export const changesOf = ({ change, departure }: ReviewEntry): Change[] =>
  departure ? [change, departure] : [change];

/** Safe to show. Spaces that could pass for the gap between two columns get quotes too. */
export function shown(name: string): string {
  const quoted = quotePath(name);
  return quoted === name && /^\s|\s\s|\s\/?$/.test(name)
    ? `"${name.replace(/["\\]/g, '\\$&')}"`
    : quoted;
}

export class Names {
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
  cwd: string,
  monitor: ProgressMonitor,
): Promise<ReviewEntry[]> {
  const impactOf = await assess(changes, cwd, monitor);
  const vacated = new Set(
    changes.filter(({ movedFrom }) => movedFrom !== undefined).map(({ movedFrom }) => movedFrom),
  );
  const departures = new Map(
    changes
      .filter((change) => change.kind === 'deleted' && vacated.has(originOf(change)))
      .map((change) => [originOf(change), change]),
  );
  const entries: ReviewEntry[] = [];
  await forEachYielding(changes, (change) => {
    if (change.kind === 'deleted' && departures.get(originOf(change)) === change) return;
    const departure = change.movedFrom === undefined ? undefined : departures.get(change.movedFrom);
    const [own, other] = [impactOf(change), departure && impactOf(departure)];
    entries.push({
      change,
      departure,
      assessment: other && !isAtLeast(own.impact, other.impact) ? other : own,
    });
  });
  return entries;
}
