// The changes as a list to edit: a line that stays is committed.
import { addTo } from '../../base/lists.js';
import { describeChange } from '../../tree/describe.js';
import { LINE_ENDING } from '../../base/saved-text.js';
import { quotePath } from '../../base/text/quote.js';
import { type PathNames, type ReviewEntry, shown } from '../entries.js';

const INSTRUCTIONS = [
  '# What stays in this list is committed. Delete a line, or put # before it, to',
  '# leave that change in the sandbox. Leaving the editor with an error (:cq in',
  '# vim) changes nothing.',
];

/** One change on one line, safe to show. */
export function lineOf({ change, deletion }: ReviewEntry, names: PathNames): string {
  const path = shown(names.short(change.path).replace(/^#/, './#'));
  const from = change.kind === 'renamed' ? change.origin : deletion && change.movedFrom;
  if (from === undefined) return `${path} (${describeChange(change)})`;
  return `${path} (renamed from ${quotePath(names.short(from))})`;
}

export class EditableList {
  readonly #known = new Map<string, ReviewEntry[]>();
  readonly #lines = new Map<ReviewEntry, string>();

  constructor(entries: readonly ReviewEntry[], names: PathNames) {
    for (const entry of entries) {
      const line = lineOf(entry, names);
      this.#lines.set(entry, line);
      addTo(this.#known, line, entry);
    }
  }

  /** High impact comes first, under its reason. What was refused already is commented out. */
  text(isRefused: (entry: ReviewEntry) => boolean): string {
    const groups = new Map<string, string[]>();
    for (const [entry, line] of this.#lines) {
      const { impact, reason } = entry.assessment;
      const title = impact === 'high' ? `# High impact: ${reason}` : '';
      const text = isRefused(entry) ? `# ${line}` : line;
      addTo(groups, title, text);
    }
    const sorted = [...groups].sort(([a], [b]) => Number(a === '') - Number(b === ''));
    const paragraphs = sorted.map(([title, lines]) => (title ? [title].concat(lines) : lines));
    return `${[INSTRUCTIONS, ...paragraphs].map((lines) => lines.join('\n')).join('\n\n')}\n`;
  }

  /** `unknown` are the lines that name no change. */
  read(bytes: Buffer): { kept: ReviewEntry[]; unknown: { number: number; line: string }[] } {
    // A line that the editor has recoded is unknown, and `trim` drops a byte order mark.
    const lines = bytes
      .toString()
      .split(LINE_ENDING)
      .map((line, index) => ({ number: index + 1, line: line.trim() }))
      .filter(({ line }) => line !== '' && !line.startsWith('#'));
    return {
      kept: lines.flatMap(({ line }) => this.#known.get(line) ?? []),
      unknown: lines.filter(({ line }) => !this.#known.has(line)),
    };
  }
}
