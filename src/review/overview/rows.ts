// Rows as lines: the tree and the names in one column, the details in a second.
import { sep } from 'node:path';
import type { Finding } from '../../explain/findings/index.js';
import type { Layout, Phrase } from '../../base/terminal/layout.js';
import { formatNumber } from '../../base/text/units.js';
import { shown } from '../entries.js';
import type { Review } from '../review.js';
import { detailsOf } from './details.js';
import { excerptLines } from './findings.js';
import type { Row } from './fold.js';

export interface DescribedRow {
  /** The lines of the tree, before the name and below it. */
  lead: string;
  below: string;
  label: Phrase;
  details: Phrase[];
  /** The changed lines of a high-impact text file. */
  excerpt: readonly string[];
}

const GAP = 2;
const LAST_DETAIL_COLUMN = 80;
/** However deep a row lies, so much is left for its name. */
const SHORTEST_NAME = 14;

function labelOf(
  layout: Layout,
  { name, isDirectory, rest = { names: [], count: 0 }, trail, folded }: Row,
): Phrase {
  const { gap } = layout.glyphs;
  // Bookkeeping or packages may have only this one row, which must then say what it holds.
  if (
    name === undefined &&
    trail.length === 0 &&
    (folded[0]?.isBookkeeping || folded[0]?.assessment.owner)
  )
    return [layout.truncate(rest.names.slice(0, 10).map(shown).join(', '), layout.columns / 2)];
  if (name === undefined) return [`${gap} ${formatNumber(rest.count)} more`, 'dim'];
  if (!isDirectory) return [shown(name)];
  return [shown(name.endsWith(sep) ? name : name + sep), 'bold'];
}

export async function describeRows(
  review: Review,
  layout: Layout,
  rows: readonly Row[],
  indent: string,
): Promise<DescribedRow[]> {
  const { branch, last, stem } = layout.glyphs;
  const levels = Math.max(
    1,
    Math.floor((layout.columns - indent.length - SHORTEST_NAME) / stem.length),
  );
  const described: DescribedRow[] = [];
  for (const [index, row] of rows.entries()) {
    const trail = row.trail.slice(-levels);
    const stems = trail.map((isLast) => (isLast ? ' '.repeat(stem.length) : stem));
    const isOpen = (rows[index + 1]?.trail.length ?? 0) > row.trail.length;
    const fork = trail.at(-1) ? last : branch;
    const isExcerpt = ({ topic, path }: Finding): boolean =>
      topic === 'lines' && path === row.entry?.change.path;
    described.push({
      lead: indent + stems.slice(0, -1).join('') + (trail.length > 0 ? fork : ''),
      below: indent + stems.join('') + (isOpen ? stem[0] : ' '),
      label: labelOf(layout, row),
      excerpt: review.findings.find(isExcerpt)?.lines ?? [],
      details: await detailsOf(review, row),
    });
  }
  return described;
}

/** Where the details begin: after the longest name that is not unusually long. */
export function detailColumn(layout: Layout, rows: readonly DescribedRow[]): number {
  const ends = rows
    .filter(({ details }) => details.length > 0)
    .map(({ lead, label }) => lead.length + layout.width(label[0]) + GAP);
  const limit = Math.min(layout.columns * 0.55, LAST_DETAIL_COLUMN);
  return ends.reduce((most, end) => (end <= limit ? Math.max(most, end) : most), 0);
}

/** Details that do not fit beside the name go below it. */
function nameLines(
  layout: Layout,
  { lead, below, label: [text, style], details }: DescribedRow,
  column: number,
): string[] {
  const name = layout.elide(text, layout.columns - lead.length);
  const head = layout.paint([lead, 'dim']) + layout.paint([name, style]);
  if (details.length === 0) return [head];
  const end = lead.length + layout.width(name);
  const needed = layout.width(details.map(([words]) => words).join(' '));
  const start = [column, end + GAP].find((at) => at >= end + GAP && at + needed <= layout.columns);
  if (start !== undefined)
    return [head + ' '.repeat(start - end) + layout.fill(details, start).join('')];
  return [
    head,
    ...layout
      .fill(details, below.length + 1)
      .map((line) => `${layout.paint([below, 'dim'])} ${line}`),
  ];
}

/** A row, with at most `excerptRoom` of its file's changed lines. */
export const rowLines = (
  layout: Layout,
  row: DescribedRow,
  column: number,
  excerptRoom: number,
): string[] => [
  ...nameLines(layout, row, column),
  ...excerptLines(layout, row.excerpt, row.below, excerptRoom),
];
