// The report as Markdown, for a job summary or a comment. Names and content stand only in code,
// where nothing is a link, a tag or a mention.
import type { Finding } from '../../explain/findings/index.js';
import { counted } from '../../base/text/units.js';
import type { Verdict } from '../model.js';
import { conclusion, type ReportFormat, pathLines } from './wording.js';

const SHOWN_DETAILS = 20;
const MARKS = { passed: '✅', failed: '❌', skipped: '⏭️' };

/** More backticks than the text has in a row. */
function fenceFor(text: string, shortest: number): string {
  const runs: string[] = text.match(/`+/g) ?? [];
  return '`'.repeat(runs.reduce((length, run) => Math.max(length, run.length + 1), shortest));
}

/** A hint is whatif's own text. Only the options in it need marking. */
const withOptionsAsCode = (hint: string): string => hint.replace(/--[a-z]+( '[^']*')?/g, '`$&`');

function span(text: string): string {
  const fence = fenceFor(text, 1);
  return `${fence} ${text} ${fence}`;
}

function block(lines: readonly string[], language: string): string[] {
  const fence = fenceFor(lines.join('\n'), 3);
  return lines.length > 0 ? ['', fence + language, ...lines, fence] : [];
}

function details(verdict: Verdict, verbose: boolean): string[] {
  const { title, diff, hint } = verdict;
  const body = [
    ...block(pathLines(verdict, verbose), 'text'),
    ...block(diff, 'diff'),
    ...(hint ? ['', withOptionsAsCode(hint)] : []),
  ];
  return body.length > 0 ? ['', `### ${span(title)}`, ...body] : [];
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
  const changes = await report.aboutChanges();
  const findings = await changes.findings();
  return [
    `## ${conclusion(report)}`,
    ...block([commandLine], 'sh'),
    '',
    ...report.verdicts.map(
      ({ status, title, message }) => `- ${MARKS[status]} ${span(title)}: ${message}`,
    ),
    ...report.verdicts.flatMap((verdict) => details(verdict, verbose)),
    ...section(
      'What the command did',
      findings.flatMap((finding) => findingLines(finding, verbose)),
    ),
    ...section('Notes', report.notes),
  ];
};
