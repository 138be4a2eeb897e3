// What the library tells of a sandbox or a commit: its changes, findings, diff and review.
import { palette } from '../base/terminal/colour.js';
import { unifiedDiff } from '../explain/diff/unified.js';
import { type ChangeReport, reportOn, type Subject } from '../sandbox/report.js';
import { type Choice, partition } from '../tree/select.js';
import type { Changes, StreamedSet } from '../tree/stream.js';
import { choiceOf } from './selection.js';
import type { Change, Finding, Selection } from './types.js';

interface Selected {
  set: StreamedSet;
  changes: Changes;
  choice: Choice;
  cwd: string;
}

async function selectFrom(subject: Subject, selection: Selection): Promise<Selected> {
  const set = await subject.stream();
  const { cwd } = subject.state;
  const choice = await choiceOf(selection, set.changes, cwd);
  return { set, changes: partition(set, choice).chosen, choice, cwd };
}

async function reportFor(subject: Subject, selection: Selection): Promise<ChangeReport> {
  const { set, changes, cwd } = await selectFrom(subject, selection);
  return reportOn(set, changes, cwd);
}

export const changesOf = async (subject: Subject, selection: Selection): Promise<Change[]> =>
  (await reportFor(subject, selection)).records();

export const findingsOf = async (subject: Subject, selection: Selection): Promise<Finding[]> =>
  (await reportFor(subject, selection)).findings();

export async function diffOf(subject: Subject, selection: Selection): Promise<string> {
  const { set, changes, choice, cwd } = await selectFrom(subject, selection);
  let text = '';
  for await (const lines of unifiedDiff(set, changes, { ...choice, cwd })) text += lines.toString();
  return text;
}

export async function reviewOf(subject: Subject, selection: Selection): Promise<string> {
  const { set, changes, cwd } = await selectFrom(subject, selection);
  const { prepareReview } = await import('../review/review.js');
  const { wholeReview } = await import('../review/overview/index.js');
  const review = await prepareReview({
    set,
    changes,
    cwd,
    palette: palette(false),
    isAbridged: true,
  });
  return `${(await wholeReview(subject, review)).join('\n')}\n`;
}
