// All that the parts of one review share: the changes, what they mean, and their conflicts.
import type { ProgressMonitor } from '../base/progress.js';
import type { Palette } from '../base/terminal/colour.js';
import { withTerminal } from '../base/terminal/terminal.js';
import { type Finding, findingsOf } from '../explain/findings/index.js';
import { findConflicts } from '../conflict/index.js';
import { type CommittedFile, onlyInCommits, statOfBlob } from '../explain/commits.js';
import { type Assess, assess } from '../explain/impact/index.js';
import type { Resolution } from '../conflict/merge/index.js';
import { isInGitDirectory } from '../git/layout.js';
import type { Change } from '../tree/model.js';
import type { Conflict } from '../conflict/model.js';
import { type Changes, indexOf, type StreamedSet } from '../tree/stream.js';
import { ABRIDGED_AFTER, entriesOf, PathNames, type ReviewEntry } from './entries.js';
import type { PagerOptions } from './pager.js';
import { countChanged } from '../explain/diff/text.js';
import { VERDICTS } from '../explain/impact/rules.js';

export interface ReviewInput extends ProgressMonitor, Pick<PagerOptions, 'divert'> {
  set: StreamedSet;
  /** Those of the set's that are under review. */
  changes: Changes;
  /** It is only for the overview, so an entry may stand for a crowd of files. */
  isAbridged?: boolean;
  /** Where the command ran. */
  cwd: string;
  palette: Palette;
  /** The command that gets past these conflicts with a git branch, if there is one. */
  branchLine?: (conflicts: readonly Conflict[]) => string | undefined;
  /** The git branch that the question offers, if it offers one. */
  branch?: string | undefined;
}

export interface Review extends ReviewInput {
  impactOf: Assess;
  entries: ReviewEntry[];
  /** The files that only a new git commit has. They are shown, and cannot be picked. */
  committed: ReviewEntry[];
  names: PathNames;
  findings: Finding[];
  /** What a commit would be refused for. Kept up to date while the question is open. */
  conflicts: Conflict[];
  /** The merges that the user has accepted. */
  resolutions: Map<Change, Resolution>;
  /** The user has taken the files that both sides wrote alike for one update. */
  joinsEqual?: boolean;
}

export async function prepareReview(input: ReviewInput): Promise<Review> {
  const { set, changes, cwd } = input;
  const impactOf = await assess(changes, cwd, input, set);
  const conflicts = set.isPast ? [] : await findConflicts(set, changes, input);
  const isAbridged = input.isAbridged === true && changes.length > ABRIDGED_AFTER;
  const singledOut = isAbridged ? conflicts.flatMap(({ change }) => change ?? []) : undefined;
  const entries = await entriesOf(changes, impactOf, singledOut);
  const high = entries.filter(({ assessment }) => assessment.impact === 'high');
  return {
    ...input,
    isAbridged,
    impactOf,
    entries,
    committed: await committedEntries(await onlyInCommits(set, changes, cwd)),
    names: new PathNames(cwd),
    findings: await findingsOf(
      set,
      changes,
      cwd,
      input,
      impactOf,
      high.map(({ change }) => change),
    ),
    conflicts,
    resolutions: new Map(),
  };
}

/** Through the pager, at the controlling terminal. `note` comes before the diff. */
export async function showChanges(
  { set, cwd, palette, divert, signal, changes: all }: Review,
  changes: Changes,
  note?: string,
): Promise<void> {
  const { showDiff } = await import('./diff.js');
  // A note tells that git's own files are left out.
  const isOfGit = note !== undefined || indexOf(changes).some(({ path }) => isInGitDirectory(path));
  const whole = isOfGit ? all : undefined;
  await withTerminal(([, output]) =>
    showDiff(set, changes, { cwd, palette, output, divert, signal, note, whole }),
  );
}

function changeOf({ path, edit: { old, next } }: CommittedFile): Change {
  const [before, after] = [old && statOfBlob(old), next && statOfBlob(next)];
  if (before && after) return { path, kind: 'modified', before, after };
  return (after ? { path, kind: 'added', after } : { path, kind: 'deleted', before }) as Change;
}

/** The files of new git commits as entries, so that the review shows them like any others. */
async function committedEntries(files: readonly CommittedFile[]): Promise<ReviewEntry[]> {
  const entries: ReviewEntry[] = [];
  for (const file of files) {
    const { rule, edit, texts } = file;
    entries.push({
      change: changeOf(file),
      deletion: undefined,
      assessment: rule ?? VERDICTS.harmless,
      isBookkeeping: false,
      commit: { id: edit.commit.id, lines: texts && (await countChanged(texts.old, texts.next)) },
    });
  }
  return entries;
}
