// The review's one screen: what the command did, the totals, high impact, what lies outside the
// project, the project's tree, and bookkeeping.
import { Layout } from '../../base/terminal/layout.js';
import type { Size } from '../../base/terminal/terminal.js';
import { counted } from '../../base/text/units.js';
import { conflictLines, openConflicts } from '../conflicts.js';
import type { Review } from '../review.js';
import { type Section, sectionsOf } from '../sections.js';
import { countOf } from '../entries.js';
import { entriesIn } from '../tree.js';
import { contents, totals } from './details.js';
import { whatItDid } from './findings.js';
import { fold, withoutTree } from './fold.js';
import { lossesIn } from './losses.js';
import { describeRows, detailColumn, rowLines } from './rows.js';
import { alertsOf, noteLinesOf, type Subject } from '../../sandbox/report.js';

export interface Frame extends Size {
  /** How many of the rows are in sight at the end, if not all. */
  visibleRows?: number | undefined;
  /** Why the work cannot be trusted: sentences to open with. */
  alerts: readonly string[];
  /** Sentences to put at the end. */
  notes: readonly string[];
  /** The command that lists every change, for when some are folded. */
  listing: string | undefined;
}

/** The findings may take one in so many lines, and the changed lines of files as many. */
const FINDINGS_SHARE = 3;
const MOST_TRIES = 4;

export function heading(layout: Layout, { kind, title }: Section): string[] {
  return kind === 'high'
    ? layout.wrap([`High impact: ${title}`, 'red']).map(layout.palette.bold)
    : layout.fill([[title, 'bold']]);
}

async function body(
  review: Review,
  layout: Layout,
  sections: readonly Section[],
  room: number,
  excerptRoom: number,
): Promise<{ lines: string[]; isFolded: boolean }> {
  const folded = fold(sections, room);
  const described = await Promise.all(
    sections.map((section) => describeRows(review, layout, folded.get(section) ?? [], '  ')),
  );
  const column = detailColumn(layout, described.flat());
  const excerpts = described.flat().filter(({ excerpt }) => excerpt.length > 0).length;
  const roomForEach = Math.max(1, Math.floor(excerptRoom / Math.max(excerpts, 1)));
  // On a small screen, blank lines would crowd out rows.
  const isTight = room < 3 * sections.length;
  return {
    lines: sections.flatMap((section, index) => [
      ...((section.kind === 'high' || isTight) && index > 0 ? [] : ['']),
      ...heading(layout, section),
      ...(described[index] ?? []).flatMap((row) => rowLines(layout, row, column, roomForEach)),
    ]),
    isFolded: [...folded.values()].flat().some((row) => row.folded.length > 0),
  };
}

/** For a screen that would overflow: high impact without its tree, and a line each for the routine. */
async function densely(review: Review, layout: Layout, all: readonly Section[]): Promise<string[]> {
  const isRoutine = ({ kind }: Section): boolean => kind === 'packages' || kind === 'bookkeeping';
  const sections = all
    .filter((section) => !isRoutine(section))
    .map((section) => withoutTree(section, review.names));
  const { lines } = await body(review, layout, sections, 0, 0);
  const summaries = all
    .filter(isRoutine)
    .flatMap(({ title, nodes }) =>
      layout.fill([[`${title}:`, 'bold'], ...contents(entriesIn(nodes))]),
    );
  return [...lines, ...summaries];
}

async function describeChanges(review: Review, layout: Layout, frame: Frame): Promise<string[]> {
  const sections = sectionsOf(review.entries.concat(review.committed), review.names, {
    byPackage: true,
  });
  const share = Math.max(3, Math.floor(frame.rows / FINDINGS_SHARE));
  const findings = whatItDid(review, layout, share, lossesIn(review, sections));
  const top = [...findings, ...layout.fill(totals(review))];
  const notes = [
    ...frame.notes.flatMap((note) => layout.wrap([note, 'yellow'])),
    ...conflictLines(review, layout, openConflicts(review)),
  ];
  // The command is never shortened or broken: it would no longer do what it says.
  const listing = layout.paint([`The whole list: ${frame.listing}`, 'dim']);
  const compose = async (room: number, excerptRoom: number): Promise<string[]> => {
    const { lines, isFolded } = await body(review, layout, sections, room, excerptRoom);
    const bottom = isFolded && frame.listing ? [...notes, listing] : notes;
    return [...top, ...lines, ...(bottom.length > 0 ? ['', ...bottom] : [])];
  };

  // Headings and wrapped rows take room too. How much is known only once they are laid out.
  let room = frame.rows - top.length - sections.length;
  let lines = await compose(room, share);
  for (let tries = 0; tries < MOST_TRIES && lines.length > frame.rows && room > 0; tries++) {
    const excess = lines.length - frame.rows;
    room -= tries === 0 ? Math.ceil(excess / 2) : excess;
    lines = await compose(room, share);
  }
  if (lines.length > frame.rows) lines = await compose(room, share - (lines.length - frame.rows));
  if (lines.length > frame.rows) {
    const bottom = frame.listing ? [...notes, listing] : notes;
    const dense = [...top, ...(await densely(review, layout, sections)), ...bottom];
    if (dense.length <= frame.rows) lines = dense;
  }

  const high = countOf(review.entries.filter(({ assessment }) => assessment.impact === 'high'));
  const isOutOfSight = high > 0 && lines.length - top.length > frame.rows;
  // What the command did must not be what scrolls away.
  if (findings.length > 0 && lines.length > (frame.visibleRows ?? frame.rows))
    lines = [...lines.slice(findings.length), '', ...findings.slice(0, -1)];
  if (!isOutOfSight) return lines;
  const reminder = `Scroll up for ${counted(high, 'change')} of high impact.`;
  return [...lines, ...layout.wrap([reminder, 'red'])];
}

/** Takes at most `frame.rows` lines, unless high impact needs more. They may be Infinity. */
export async function overview(review: Review, frame: Frame): Promise<string[]> {
  const layout = await Layout.of(frame.columns, review.palette);
  const alerts = frame.alerts.flatMap((alert) => layout.wrap([alert, 'red']));
  if (alerts.length === 0) return describeChanges(review, layout, frame);
  const rows = frame.rows - alerts.length - 1;
  const rest = await describeChanges(review, layout, { ...frame, rows: Math.max(rows, 1) });
  // They must not be what scrolls away.
  const fits = rest.length + alerts.length < (frame.visibleRows ?? frame.rows);
  return [...alerts, '', ...rest, ...(fits ? [] : ['', ...alerts])];
}

/** Off a terminal, no line is broken or shortened. */
const ANY_WIDTH = 1e6;

/** The whole review as text, with all the rows that it needs. `listing` is the command that lists every change. */
export function wholeReview(
  subject: Subject,
  review: Review,
  { columns = ANY_WIDTH, listing }: { columns?: number | undefined; listing?: string } = {},
): Promise<string[]> {
  const [alerts, notes] = [alertsOf(subject), noteLinesOf(subject)];
  return overview(review, { columns, rows: Infinity, alerts, notes, listing });
}
