// The report as Markdown, for a job summary or a comment. Names and content stand only in code,
// where nothing is a link, a tag or a mention.
import type { Finding } from '../../explain/findings/index.js';
import { chained, type Stream } from '../../base/stream.js';
import { counted } from '../../base/text/units.js';
import type { Verdict } from '../model.js';
import { conclusion, type ReportFormat, pathLines } from './wording.js';

const SHOWN_DETAILS = 20;
const MARKS = { passed: '✅', failed: '❌', skipped: '⏭️' };

/** More backticks than the text has in a row. */
function fenceFor(lines: Iterable<string>, shortest: number): string {
  let length = shortest;
  for (const line of lines)
    for (const run of line.match(/`+/g) ?? []) length = Math.max(length, run.length + 1);
  return '`'.repeat(length);
}

/** A hint is whatif's own text. Only the options in it need marking. */
const withOptionsAsCode = (hint: string): string => hint.replace(/--[a-z]+( '[^']*')?/g, '`$&`');

function span(text: string): string {
  const fence = fenceFor([text], 1);
  return `${fence} ${text} ${fence}`;
}

function block(lines: Stream<string>, language: string): Stream<string> {
  const fence = fenceFor(lines, 3);
  return lines.length > 0 ? chained(['', fence + language], lines, [fence]) : [];
}

function details(verdict: Verdict, verbose: boolean): Stream<string> {
  const { title, diff, hint } = verdict;
  const body = chained(
    block(pathLines(verdict, verbose), 'text'),
    block(diff, 'diff'),
    hint ? ['', withOptionsAsCode(hint)] : [],
  );
  return body.length > 0 ? chained(['', `### ${span(title)}`], body) : [];
}

function findingLines({ text, impact, lines = [] }: Finding, verbose: boolean): string[] {
  const shown = verbose ? [...lines] : lines.slice(0, SHOWN_DETAILS);
  if (shown.length < lines.length)
    shown.push(`(${counted(lines.length - shown.length, 'more line')})`);
  return [`${impact.padEnd(6)}  ${text}`, ...shown.map((line) => `        | ${line}`)];
}

const section = (title: string, lines: readonly string[]): string[] =>
  lines.length > 0 ? ['', `### ${title}`, ...block(lines, 'text')] : [];

export const markdown: ReportFormat = async (report, { commandLine, verbose }) => {
  const { findings } = await report.aboutChanges();
  return chained(
    [`## ${conclusion(report)}`, ...block([commandLine], 'sh'), ''],
    report.verdicts.map(
      ({ status, title, message }) => `- ${MARKS[status]} ${span(title)}: ${message}`,
    ),
    ...report.verdicts.map((verdict) => details(verdict, verbose)),
    section(
      'What the command did',
      findings.flatMap((finding) => findingLines(finding, verbose)),
    ),
    section('Notes', report.notes),
  );
};
