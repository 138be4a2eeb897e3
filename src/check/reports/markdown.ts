// Markdown, for a job summary or a comment. Names and content stand only in code, where nothing is a link, a tag or a mention.
import type { Verdict } from '../model.js';
import { conclusion, type Format, pathLines } from './wording.js';

const MARKS = { passed: '✅', failed: '❌', skipped: '⏭️' };

/** More backticks than the text has in a row. */
const fenceFor = (text: string, least: number): string =>
  '`'.repeat(
    (text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length + 1), least),
  );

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
    ...(hint ? ['', hint.replace(/--[a-z]+( '[^']*')?/g, '`$&`')] : []),
  ];
  return body.length > 0 ? ['', `### ${span(title)}`, ...body] : [];
}

export const markdown: Format = (report, { commandLine, verbose }) => [
  `## ${conclusion(report)}`,
  ...block([commandLine], 'sh'),
  '',
  ...report.verdicts.map(
    ({ status, title, message }) => `- ${MARKS[status]} ${span(title)}: ${message}`,
  ),
  ...report.verdicts.flatMap((verdict) => details(verdict, verbose)),
  ...(report.notes.length > 0 ? ['', '### Notes', ...block(report.notes, 'text')] : []),
];
