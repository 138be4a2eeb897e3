// The changes as a list to edit: a line that stays is committed.
import { describeChange } from '../../changes/describe.js';
import { textLines } from '../../text/lines.js';
import { quotePath } from '../../text/quote.js';
import { type Names, type ReviewEntry, shown } from '../entries.js';

const INSTRUCTIONS = [
  '# What stays in this list is committed. Delete a line, or put # before it, to',
  '# leave that change in the sandbox. Leaving the editor with an error (:cq in',
  '# vim) changes nothing.',
];

export class List {
  readonly #known = new Map<string, ReviewEntry[]>();
  readonly #lines = new Map<ReviewEntry, string>();

  constructor(entries: readonly ReviewEntry[], names: Names) {
    for (const entry of entries) {
      const { change, departure } = entry;
      const path = shown(names.short(change.path).replace(/^#/, './#'));
      const from = change.kind === 'renamed' ? change.origin : departure && change.movedFrom;
      const line = `${path} (${from === undefined ? describeChange(change) : `renamed from ${quotePath(names.short(from))}`})`;
      this.#lines.set(entry, line);
      if (!this.#known.get(line)?.push(entry)) this.#known.set(line, [entry]);
    }
  }

  /** High impact comes first, under its reason. What was refused already is commented out. */
  text(isRefused: (entry: ReviewEntry) => boolean): string {
    const groups = new Map<string, string[]>();
    for (const [entry, line] of this.#lines) {
      const { impact, reason } = entry.assessment;
      const title = impact === 'high' ? `# High impact: ${reason}` : '';
      const text = isRefused(entry) ? `# ${line}` : line;
      if (!groups.get(title)?.push(text)) groups.set(title, [text]);
    }
    const sorted = [...groups].sort(([a], [b]) => Number(a === '') - Number(b === ''));
    return `${[INSTRUCTIONS, ...sorted.map(([title, lines]) => (title ? [title].concat(lines) : lines))].map((lines) => lines.join('\n')).join('\n\n')}\n`;
  }

  /** `strange` are the lines that name no change. */
  read(bytes: Buffer): { kept: ReviewEntry[]; strange: { number: number; line: string }[] } {
    const lines = textLines(bytes)
      .map((line, index) => ({ number: index + 1, line: line.trim() }))
      .filter(({ line }) => line !== '' && !line.startsWith('#'));
    return {
      kept: lines.flatMap(({ line }) => this.#known.get(line) ?? []),
      strange: lines.filter(({ line }) => !this.#known.has(line)),
    };
  }
}
