// The m key: shows the merge of each conflicting file, and lets the user resolve overlaps.
// It only notes the results in the review. The commit writes them.
import { describe } from '../../base/errors.js';
import { compareTexts, hunkLines } from '../../explain/diff/hunks.js';
import type { MergeAttempt } from '../../conflict/merge/index.js';
import { isWrittenTwice } from '../../conflict/model.js';
import { counted } from '../../base/text/units.js';
import { showLines, withTerminal } from '../../base/terminal/terminal.js';
import { visible } from '../../base/text/quote.js';
import { paintLine } from '../../explain/diff/paint.js';
import { shown } from '../entries.js';
import { choose, layoutNow, type Option } from '../menu.js';
import { page } from '../pager.js';
import { confirm } from '../question.js';
import type { Review } from '../review.js';
import { findMergeTool, type MergeTool, resolveOverlap } from './tool.js';

type PossibleMerge = Exclude<MergeAttempt, { outcome: 'impossible' }>;
type MergeAnswer = 'yes' | 'edit' | 'tool' | 'no';

const MARKER = /^(<{7} host|>{7} sandbox)\b/m;

/** What a commit of `content` would change on the host. */
async function showMerge(
  { palette, divert }: Review,
  host: Buffer,
  content: Buffer,
): Promise<void> {
  const diff = await compareTexts(host, content);
  const lines = diff.hunks.flatMap((hunk) => [...hunkLines(diff, hunk)]);
  const text = lines.map((line) => `${paintLine(line, palette)}\n`).join('');
  await withTerminal(([, output]) => page(() => [text], { output, divert }));
}

function askAboutMerge(
  review: Review,
  hasOverlap: boolean,
  tool: MergeTool | undefined,
): Promise<MergeAnswer | undefined> {
  const options: (Option<MergeAnswer> & { label: string })[] = [];
  if (!hasOverlap)
    options.push({
      key: 'y',
      answer: 'yes',
      label: '[y]es',
      help: "commit this merge in place of the sandbox's version",
    });
  if (hasOverlap && tool)
    options.push({
      key: 't',
      answer: 'tool',
      label: `[t]ool (${visible(tool.name)})`,
      help: "open it in git's merge.tool",
    });
  options.push(
    { key: 'e', answer: 'edit', label: '[e]dit', help: 'open it in your editor' },
    { key: 'n', answer: 'no', label: '[n]o', help: 'leave it a conflict' },
  );
  const title = hasOverlap ? 'Both changed the same lines. Resolve it?' : 'Use this merge?';
  return choose(
    review,
    [[title, 'bold'], ...options.map(({ label }): [string] => [label])],
    options,
  );
}

/** The content to commit, "no", or undefined if the user left. */
async function settle(
  review: Review,
  attempt: PossibleMerge,
  tool: MergeTool | undefined,
): Promise<Buffer | 'no' | undefined> {
  let { content } = attempt;
  for (;;) {
    await showMerge(review, attempt.inputs.ours, content);
    const answer = await askAboutMerge(review, MARKER.test(content.toString('latin1')), tool);
    if (answer === 'yes') return content;
    if (answer === 'no' || answer === undefined) return answer;
    try {
      content = await resolveOverlap(
        { ...attempt, content },
        answer === 'tool' ? tool : undefined,
        review,
      );
    } catch (error) {
      showLines([`whatif: ${describe(error)}`]);
    }
  }
}

/** False if the user left, as with Ctrl-C. */
export async function mergeConflicts(
  review: Review,
  attempts: readonly MergeAttempt[],
): Promise<boolean> {
  const alike = review.conflicts.filter(isWrittenTwice).length;
  if (alike > 0) {
    const question = `Both wrote the same bytes to ${counted(alike, 'file')}. Count that as one update?`;
    review.joinsEqual = await confirm(question, review.signal);
  }
  const hasOverlap = attempts.some(({ outcome }) => outcome === 'overlap');
  const tool = hasOverlap ? await findMergeTool(review.names.project) : undefined;
  for (const attempt of attempts) {
    const layout = await layoutNow(review);
    const name = shown(review.names.short(attempt.path));
    review.resolutions.delete(attempt.change);
    if (attempt.outcome === 'impossible') {
      showLines(layout.wrap([`${name} is not merged: ${visible(attempt.reason)}`, 'yellow']));
      continue;
    }
    showLines([
      '',
      ...layout.fill([[`${name},`, 'bold'], ["merged, against the host's version:"]]),
    ]);
    const content = await settle(review, attempt, tool);
    if (content === undefined) return false;
    const { change, host, mode } = attempt;
    if (content !== 'no') review.resolutions.set(change, { content, host, mode });
  }
  return true;
}
