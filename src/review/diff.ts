// A diff as a terminal shows it: in colour, and with nothing in it that the terminal would act on.
import type { DiffLine, Role } from '../changes/diff/hunks.js';
import { type DiffOptions, diffLines } from '../changes/diff/unified.js';
import type { Change, ChangeSet } from '../changes/model.js';
import { decode } from '../system/bytes.js';
import { visible } from '../system/quote.js';
import type { Palette, Style } from './colour.js';
import { page, type PagerOptions } from './pager.js';

const STYLES: Partial<Record<Role, Style>> = { note: 'yellow', header: 'bold', range: 'cyan', added: 'green', removed: 'red', remark: 'dim' };

function safeText(bytes: string, palette: Palette): string {
  return bytes.replace(/[^\t -~]+/g, (run) => {
    const text = decode(Buffer.from(run, 'latin1'));
    if (visible(text) === text) return text;
    // Reversed, so that an escape cannot be taken for the characters that spell it.
    return text.replace(/./gsu, (character) => (visible(character) === character ? character : palette.reverse(visible(character))));
  });
}

/** One line, without its newline. Controls, bidi marks and bytes that are not UTF-8 are spelled out, as in \033. */
export function paintLine({ role, text }: DiffLine, palette: Palette): string {
  const style = STYLES[role];
  return style ? palette[style](safeText(text, palette)) : safeText(text, palette);
}

/** Whole lines, many at a time. */
export async function* paintedDiff(set: Pick<ChangeSet, 'directory'>, changes: Change[], options: DiffOptions & { palette: Palette }): AsyncGenerator<string> {
  for await (const lines of diffLines(set, changes, options)) yield lines.map((line) => `${paintLine(line, options.palette)}\n`).join('');
}

/** Resolves when the user has left the pager. */
export const showDiff = (set: Pick<ChangeSet, 'directory'>, changes: Change[], options: DiffOptions & PagerOptions & { palette: Palette }): Promise<void> =>
  page(() => paintedDiff(set, changes, options), options);
