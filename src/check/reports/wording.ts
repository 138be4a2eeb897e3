// What the formats for people have in common.
import { chained, converted, firstOf, type Stream } from '../../base/stream.js';
import { quotePath } from '../../base/text/quote.js';
import { counted, formatNumber } from '../../base/text/units.js';
import type { CheckReport, Verdict } from '../model.js';

const SHOWN_PATHS = 20;

export interface Presentation {
  /** The command, as one safe line. */
  commandLine: string;
  /** List every path. */
  verbose: boolean;
  paint: Record<'red' | 'green' | 'yellow' | 'bold' | 'dim', (text: string) => string>;
}

/** Gives lines, which may be too many to hold. */
export type ReportFormat = (
  report: CheckReport,
  presentation: Presentation,
) => Iterable<string> | Promise<Iterable<string>>;

export function pathLines({ violations }: Verdict, verbose: boolean): Stream<string> {
  const shown = verbose ? violations : firstOf(violations, SHOWN_PATHS);
  const lines = converted(
    shown,
    ({ kind, name, reason }) =>
      `${kind.padEnd(8)}  ${quotePath(name)}${reason ? `  (${reason})` : ''}`,
  );
  return shown.length < violations.length
    ? chained(lines, [
        `and ${formatNumber(violations.length - shown.length)} more; --verbose lists all`,
      ])
    : lines;
}

export const countOf = ({ verdicts }: CheckReport, status: Verdict['status']): number =>
  verdicts.filter((verdict) => verdict.status === status).length;

export function conclusion(report: CheckReport): string {
  const failed = countOf(report, 'failed');
  return failed > 0
    ? `whatif check failed: ${failed} of ${counted(report.verdicts.length, 'rule')} broken`
    : 'whatif check passed';
}
