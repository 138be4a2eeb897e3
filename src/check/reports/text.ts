import { hasPassed, type Report, type Verdict } from '../model.js';
import { conclusion, pathLines, type Presentation } from './wording.js';

const INDENT = ' '.repeat(6);

function section(verdict: Verdict, { paint, verbose }: Presentation): string[] {
  const { status, title, message, diff, hint } = verdict;
  const mark = {
    passed: paint.green('ok  '),
    failed: paint.red('FAIL'),
    skipped: paint.yellow('skip'),
  }[status];
  const painted = (line: string): string =>
    /^(---|\+\+\+) /.test(line)
      ? paint.bold(line)
      : line.startsWith('+')
        ? paint.green(line)
        : line.startsWith('-')
          ? paint.red(line)
          : line;
  const details = [
    ...pathLines(verdict, verbose),
    ...diff.map((line) => `${paint.dim('|')} ${painted(line)}`),
    ...(hint ? [hint] : []),
  ];
  return [`${mark}  ${title}: ${message}`, ...details.map((line) => INDENT + line)];
}

export function text(report: Report, presentation: Presentation): string[] {
  const { paint } = presentation;
  const end = (hasPassed(report.verdicts) ? paint.green : paint.red)(conclusion(report));
  return [
    ...report.verdicts.flatMap((verdict) => section(verdict, presentation)),
    ...report.notes.map((note) => `Note: ${note}.`),
    end,
  ];
}
