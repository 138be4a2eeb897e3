// The report as plain text, for a terminal or a log.
import { chained, converted, type Stream } from '../../base/stream.js';
import { hasPassed, type CheckReport, type Verdict } from '../model.js';
import { conclusion, pathLines, type Presentation } from './wording.js';

const INDENT = ' '.repeat(6);

function paintDiffLine(line: string, paint: Presentation['paint']): string {
  if (/^(---|\+\+\+) /.test(line)) return paint.bold(line);
  if (line.startsWith('+')) return paint.green(line);
  return line.startsWith('-') ? paint.red(line) : line;
}

function section(verdict: Verdict, { paint, verbose }: Presentation): Stream<string> {
  const { status, title, message, diff, hint } = verdict;
  const mark = {
    passed: paint.green('ok  '),
    failed: paint.red('FAIL'),
    skipped: paint.yellow('skip'),
  }[status];
  const details = chained(
    pathLines(verdict, verbose),
    diff.map((line) => `${paint.dim('|')} ${paintDiffLine(line, paint)}`),
    hint ? [hint] : [],
  );
  return chained(
    [`${mark}  ${title}: ${message}`],
    converted(details, (line) => INDENT + line),
  );
}

export function text(report: CheckReport, presentation: Presentation): Stream<string> {
  const { paint } = presentation;
  const colour = hasPassed(report.verdicts) ? paint.green : paint.red;
  return chained(
    ...report.verdicts.map((verdict) => section(verdict, presentation)),
    report.notes.map((note) => `Note: ${note}.`),
    [colour(conclusion(report))],
  );
}
