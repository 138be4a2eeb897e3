// Rows as lines: the tree and the names in one column, the details in a second.
import { sep } from 'node:path';
import type { Layout, Phrase } from '../../terminal/layout.js';
import { formatNumber } from '../../text/units.js';
import { shown } from '../entries.js';
import type { Scene } from '../scene.js';
import { detailsOf } from './details.js';
import type { Row } from './fold.js';

export interface Described {
  /** The lines of the tree, before the name and below it. */
  lead: string;
  below: string;
  label: Phrase;
  details: Phrase[];
}

const GAP = 2;
/** However deep a row lies, so much is left for its name. */
const SHORTEST_NAME = 14;

export async function describeRows(
  scene: Scene,
  layout: Layout,
  rows: readonly Row[],
  indent: string,
): Promise<Described[]> {
  const { branch, last, stem, gap } = layout.glyphs;
  const levels = Math.max(
    1,
    Math.floor((layout.columns - indent.length - SHORTEST_NAME) / stem.length),
  );
  const described: Described[] = [];
  for (const [index, row] of rows.entries()) {
    const { name, isDirectory } = row;
    const trail = row.trail.slice(-levels);
    const stems = trail.map((isLast) => (isLast ? ' '.repeat(stem.length) : stem));
    const isOpen = (rows[index + 1]?.trail.length ?? 0) > row.trail.length;
    const text =
      name === undefined
        ? `${gap} ${formatNumber(row.siblings)} more`
        : shown(isDirectory && !name.endsWith(sep) ? name + sep : name);
    described.push({
      lead:
        indent +
        stems.slice(0, -1).join('') +
        (trail.length > 0 ? (trail.at(-1) ? last : branch) : ''),
      below: indent + stems.join('') + (isOpen ? stem[0] : ' '),
      label: [text, name === undefined ? 'dim' : isDirectory ? 'bold' : undefined],
      details: await detailsOf(scene, row),
    });
  }
  return described;
}

/** Where the details begin: after the longest name that is not unusually long. */
export function detailColumn(layout: Layout, rows: readonly Described[]): number {
  const ends = rows
    .filter(({ details }) => details.length > 0)
    .map(({ lead, label }) => lead.length + layout.width(label[0]) + GAP);
  return ends.reduce((most, end) => (end <= layout.columns * 0.55 ? Math.max(most, end) : most), 0);
}

/** Details that do not fit beside the name go below it. */
export function rowLines(
  layout: Layout,
  { lead, below, label: [text, style], details }: Described,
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
