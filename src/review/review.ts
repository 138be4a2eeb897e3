// All that the parts of one review share: the changes, what they mean, and their conflicts.
import type { ProgressMonitor } from '../base/progress.js';
import type { Palette } from '../base/terminal/colour.js';
import { withTerminal } from '../base/terminal/terminal.js';
import { type Finding, findingsOf } from '../explain/findings/index.js';
import { findConflicts } from '../conflict/index.js';
import { type Assess, assess, type Assessment } from '../explain/impact/index.js';
import type { Resolution } from '../conflict/merge/index.js';
import type { Change, ChangeSet } from '../tree/model.js';
import type { Conflict } from '../conflict/model.js';
import { entriesOf, PathNames, type ReviewEntry } from './entries.js';
import type { PagerOptions } from './pager.js';

export interface ReviewInput extends ProgressMonitor, Pick<PagerOptions, 'divert'> {
  set: ChangeSet;
  /** Those of the set's that are under review. */
  changes: Change[];
  /** Where the command ran. */
  cwd: string;
  palette: Palette;
}

export interface Review extends ReviewInput {
  entries: ReviewEntry[];
  names: PathNames;
  findings: Finding[];
  /** What a commit would be refused for. Kept up to date while the question is open. */
  conflicts: Conflict[];
  /** The merges that the user has accepted. */
  resolutions: Map<Change, Resolution>;
}

/** The entries and the findings both ask about every change. */
function remembering(impactOf: Assess): Assess {
  const known = new Map<Change, Assessment>();
  return (change) => {
    const remembered = known.get(change);
    if (remembered) return remembered;
    const assessment = impactOf(change);
    known.set(change, assessment);
    return assessment;
  };
}

export async function prepareReview(input: ReviewInput): Promise<Review> {
  const { set, changes, cwd } = input;
  const impactOf = remembering(await assess(changes, cwd, input, set));
  return {
    ...input,
    entries: await entriesOf(changes, impactOf),
    names: new PathNames(cwd),
    findings: await findingsOf(set, changes, cwd, input, impactOf),
    conflicts: await findConflicts(set, changes, input),
    resolutions: new Map(),
  };
}

/** Through the pager, at the controlling terminal. `note` comes before the diff. */
export async function showChanges(
  { set, cwd, palette, divert, signal }: Review,
  changes: Change[],
  note?: string,
): Promise<void> {
  const { showDiff } = await import('./diff.js');
  await withTerminal(([, output]) =>
    showDiff(set, changes, { cwd, palette, output, divert, signal, note }),
  );
}
