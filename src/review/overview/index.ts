// The review's one screen: totals, then high impact, what lies outside the project, and the project's tree.
import { Layout } from '../../terminal/layout.js';
import type { Size } from '../../terminal/terminal.js';
import { counted } from '../../text/units.js';
import type { Scene } from '../scene.js';
import { type Section, sectionsOf } from '../sections.js';
import { totals } from './details.js';
import { fold } from './fold.js';
import { describeRows, detailColumn, rowLines } from './rows.js';

export interface Frame extends Size {
  /** Sentences to put at the end. */
  notes: readonly string[];
  /** The command that lists every change, for when some are folded. */
  listing: string | undefined;
}

export function heading(layout: Layout, { kind, title }: Section): string[] {
  return kind === 'high'
    ? layout.wrap([`High impact: ${title}`, 'red']).map(layout.palette.bold)
    : layout.fill([[title, 'bold']]);
}

async function body(
  scene: Scene,
  layout: Layout,
  sections: readonly Section[],
  room: number,
): Promise<{ lines: string[]; isFolded: boolean }> {
  const folded = fold(sections, room);
  const described = await Promise.all(
    sections.map((section) => describeRows(scene, layout, folded.get(section) ?? [], '  ')),
  );
  const column = detailColumn(layout, described.flat());
  return {
    lines: sections.flatMap((section, index) => [
      ...(section.kind === 'high' && index > 0 ? [] : ['']),
      ...heading(layout, section),
      ...(described[index] ?? []).flatMap((row) => rowLines(layout, row, column)),
    ]),
    isFolded: [...folded.values()].flat().some((row) => row.folded.length > 0),
  };
}

/** Takes at most `frame.rows` lines, unless high impact needs more. */
export async function overview(scene: Scene, frame: Frame): Promise<string[]> {
  const layout = await Layout.of(frame.columns, scene.palette);
  const sections = sectionsOf(scene.entries, scene.names);
  const top = layout.fill(
    scene.entries.length > 0 ? totals(scene.entries) : [['No changes to show.']],
  );
  const notes = frame.notes.flatMap((note) => layout.wrap([note, 'yellow']));
  // The command is never shortened or broken: it would no longer do what it says.
  const listing = layout.paint([`The whole list: ${frame.listing}`, 'dim']);
  const compose = async (room: number): Promise<string[]> => {
    const { lines, isFolded } = await body(scene, layout, sections, room);
    const bottom = isFolded && frame.listing ? [...notes, listing] : notes;
    return [...top, ...lines, ...(bottom.length > 0 ? ['', ...bottom] : [])];
  };

  // Headings and wrapped rows take room too. How much is known only once they are laid out.
  let room = frame.rows - top.length - sections.length;
  let lines = await compose(room);
  for (let tries = 0; tries < 4 && lines.length > frame.rows && room > 0; tries++)
    lines = await compose((room -= Math.ceil((lines.length - frame.rows) / (tries === 0 ? 2 : 1))));

  const high = scene.entries.filter(({ assessment }) => assessment.impact === 'high').length;
  const isOutOfSight = high > 0 && lines.length - top.length > frame.rows;
  return isOutOfSight
    ? [
        ...lines,
        ...layout.wrap([`Scroll up for ${counted(high, 'change')} of high impact.`, 'red']),
      ]
    : lines;
}
