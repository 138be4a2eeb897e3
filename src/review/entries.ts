// The changes as a person thinks of them: a moved file is one thing, paths are short, and each
// has its impact.
import { sep } from 'node:path';
import { canonical, isRoot, isWithin, parentOf, tailOf } from '../base/paths.js';
import { forEachYielding } from '../base/progress.js';
import { projectOf } from '../base/fs/project.js';
import { homeDirectory } from '../base/platform/user.js';
import { quotePath } from '../base/text/quote.js';
import { addTo } from '../base/lists.js';
import { filtered } from '../base/stream.js';
import { type Assess, type Assessment, isBookkeeping } from '../explain/impact/index.js';
import type { LineCounts } from '../explain/diff/text.js';
import { higherOf } from '../explain/impact/levels.js';
import { type Change, originOf } from '../tree/model.js';
import { isBareTimestamp } from '../explain/impact/bookkeeping.js';
import {
  ChangeCollector,
  type Changes,
  indexOf,
  isPlain,
  restOf,
  spoolPlaceOf,
  type StreamedSet,
  withIndexed,
} from '../tree/stream.js';
import { counted } from '../base/text/units.js';

export interface ReviewEntry {
  change: Change;
  /** For a moved file, the deletion at its old path. */
  deletion: Change | undefined;
  assessment: Assessment;
  /** It is left out of the totals, and comes last. */
  isBookkeeping: boolean;
  /** In an abridged list: the entry stands for this many files of its directory that are like it. */
  crowd?: Crowd;
  /** For a file that only a git commit has: the latest such commit. No version of it can be read. */
  commit?: { id: string; lines: LineCounts | undefined };
}

export interface Crowd {
  count: number;
  /** The sizes of their old and their new versions. */
  before: number;
  after: number;
}

/** How many entries these stand for. */
export const countOf = (entries: readonly ReviewEntry[]): number =>
  entries.reduce((sum, { crowd }) => sum + (crowd?.count ?? 1), 0);

/** An overview has no room for more, and a million entries would fill the memory. */
export const ABRIDGED_AFTER = 5000;
/** From there on, so many files of a crowd have an entry of their own. */
const EXAMPLES = 3;

/** Makes one entry of the plain files in a directory that nothing sets apart. */
class Crowds {
  readonly #byDirectory = new Map<string, { first: ReviewEntry; count: number; crowd?: Crowd }[]>();

  /** Gives whether an earlier entry now stands for this one. */
  absorb(entry: ReviewEntry): boolean {
    const { change } = entry;
    const directory = parentOf(change.path);
    const group = this.#byDirectory
      .get(directory)
      ?.find(
        ({ first }) =>
          first.change.kind === change.kind &&
          first.assessment.reason === entry.assessment.reason &&
          first.isBookkeeping === entry.isBookkeeping &&
          isBareTimestamp(first.change) === isBareTimestamp(change),
      );
    if (!group) addTo(this.#byDirectory, directory, { first: entry, count: 1 });
    if (!group || ++group.count <= EXAMPLES) return false;
    const crowd = (group.crowd ??= entry.crowd = { count: 0, before: 0, after: 0 });
    crowd.count += 1;
    crowd.before += change.before?.size ?? 0;
    crowd.after += change.after?.size ?? 0;
    return crowd !== entry.crowd;
  }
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

/** With `singledOut`, a long list is abridged, except for those changes. */
export async function entriesOf(
  changes: Changes,
  impactOf: Assess,
  singledOut?: readonly Change[],
): Promise<ReviewEntry[]> {
  const index = indexOf(changes);
  const keyOf = ({ kind, path }: Change): string => `${kind} ${path}`;
  // A stream gives new objects each time, and these must be the ones that the caller knows.
  const known = new Map(singledOut?.map((change) => [keyOf(change), change]));
  const crowds = singledOut && new Crowds();
  const vacated = new Set(
    index.filter(({ movedFrom }) => movedFrom !== undefined).map(({ movedFrom }) => movedFrom),
  );
  const isVacated = (change: Change): boolean =>
    change.kind === 'deleted' && vacated.has(originOf(change));
  const deletions = new Map<string, Change>();
  for (const change of vacated.size > 0 ? filtered(changes, isVacated) : []) {
    deletions.set(originOf(change), known.get(keyOf(change)) ?? change);
  }
  const entries: ReviewEntry[] = [];
  await forEachYielding(changes, (each, position) => {
    if (isVacated(each)) return;
    const special = known.size > 0 ? known.get(keyOf(each)) : undefined;
    const change = special ?? each;
    const deletion = change.movedFrom === undefined ? undefined : deletions.get(change.movedFrom);
    const own = impactOf(change);
    const assessment = deletion ? higherOf(own, impactOf(deletion)) : own;
    const entry: ReviewEntry = {
      change,
      deletion,
      assessment,
      // A file that is moved into a cache is gone from where it was.
      isBookkeeping:
        isBookkeeping(change, own) && (!deletion || isBookkeeping(deletion, impactOf(deletion))),
    };
    const mayJoinCrowd = position >= ABRIDGED_AFTER && !special && isPlain(change);
    if (!mayJoinCrowd || !crowds?.absorb(entry)) entries.push(entry);
  });
  return entries;
}

// Leaves git's own files, logs, locks, caches and bare timestamps out of a diff on a terminal.

/** The note says what is left out, and how to see it. `diffLine` is the command for this diff. */
export async function withoutBookkeeping(
  { set, changes, impactOf }: { set: StreamedSet; changes: Changes; impactOf: Assess },
  diffLine: string,
): Promise<{ changes: Changes; note: string | undefined }> {
  // The two ends of a move are one entry.
  const vacated = new Set(indexOf(changes).map(({ movedFrom }) => movedFrom));
  const all = withIndexed(changes, ({ path }) => vacated.has(path));
  const kept = new ChangeCollector(spoolPlaceOf({ ...set, changes }));
  let left = 0;
  for (const entry of await entriesOf(indexOf(all), impactOf)) {
    if (entry.isBookkeeping) left += 1;
    else for (const change of changesOf(entry)) kept.push(change);
  }
  await forEachYielding(restOf(all), (change) => {
    if (isBookkeeping(change, impactOf(change))) left += 1;
    else kept.push(change);
  });
  const note = `Bookkeeping is left out (${counted(left, 'change')}). To see some: ${diffLine} -- PATH`;
  return { changes: kept.finish(), note: left > 0 ? note : undefined };
}
