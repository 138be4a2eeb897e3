// The report as JUnit XML: one suite for the command, and one case for each rule.
import { chained, type Stream } from '../../base/stream.js';
import type { Verdict } from '../model.js';
import { countOf, type ReportFormat, pathLines, type Presentation } from './wording.js';

const ENTITIES: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  '\ufffe': '\\357\\277\\276',
  '\uffff': '\\357\\277\\277',
};

/** Controls are spelled out already. XML has no way to write U+FFFE and U+FFFF either. */
const escape = (text: string): string =>
  text.replace(/[&<>"\ufffe\uffff]/g, (character) => ENTITIES[character] ?? character);

const attributes = (values: Record<string, string | number>): string =>
  Object.entries(values)
    .map(([name, value]) => ` ${name}="${escape(String(value))}"`)
    .join('');

/** The lines as the text of an element, with no line break at either end. */
function element(start: string, lines: Stream<string>, end: string): Stream<string> {
  return {
    length: lines.length,
    *[Symbol.iterator]() {
      let count = 0;
      for (const line of lines)
        yield (count++ === 0 ? start : '') + escape(line) + (count === lines.length ? end : '');
    },
  };
}

function testCase(verdict: Verdict, { commandLine, verbose }: Presentation): Stream<string> {
  const { rule, title, status, message, diff, hint } = verdict;
  const start = `    <testcase${attributes({ classname: `whatif check ${commandLine}`, name: title })}`;
  if (status === 'passed') return [`${start}/>`];
  const paragraphs = [diff, hint ? [hint] : []].filter((lines) => lines.length > 0);
  const details = chained(
    [message],
    pathLines(verdict, verbose),
    ...paragraphs.map((lines) => ['', ...lines]),
  );
  const inner =
    status === 'skipped'
      ? [`      <skipped${attributes({ message })}/>`]
      : element(`      <failure${attributes({ message, type: rule })}>`, details, '</failure>');
  return chained([`${start}>`], inner, ['    </testcase>']);
}

export const junit: ReportFormat = (report, presentation) => {
  const totals = {
    tests: report.verdicts.length,
    failures: countOf(report, 'failed'),
    errors: 0,
    time: report.seconds.toFixed(3),
  };
  const head = [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites${attributes({ name: 'whatif check', ...totals })}>`,
    `  <testsuite${attributes({ name: presentation.commandLine, ...totals, skipped: countOf(report, 'skipped') })}>`,
  ];
  const tail = [
    ...(report.notes.length > 0
      ? [`    <system-out>${escape(report.notes.join('\n'))}</system-out>`]
      : []),
    '  </testsuite>',
    '</testsuites>',
  ];
  return chained(head, ...report.verdicts.map((verdict) => testCase(verdict, presentation)), tail);
};
