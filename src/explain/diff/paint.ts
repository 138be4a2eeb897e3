// A diff as a terminal shows it: in colour, and with nothing in it that the terminal would act on.
import type { Palette, Style } from '../../base/terminal/colour.js';
import { decode } from '../../base/text/bytes.js';
import { visible } from '../../base/text/quote.js';
import type { ChangeSet } from '../../tree/model.js';
import type { Changes } from '../../tree/stream.js';
import type { DiffLine, Role } from './hunks.js';
import { diffLines, type DiffOptions } from './unified.js';

const STYLES: Partial<Record<Role, Style>> = {
  note: 'yellow',
  header: 'bold',
  range: 'cyan',
  added: 'green',
  removed: 'red',
  remark: 'dim',
};

/** What may be one character of UTF-8, or else any byte that is not plain ASCII. */
const UNUSUAL = /[\xc2-\xf4][\x80-\xbf]{1,3}|[^\t -~]/g;
const MOST_KNOWN = 10_000;
/** Decoding is slow, and a text has few different characters. */
const known = new Map<string, { text: string; isEscape: boolean }>();

function safeText(bytes: string, palette: Palette): string {
  return bytes.replace(UNUSUAL, (unit) => {
    let found = known.get(unit);
    if (!found) {
      const text = decode(Buffer.from(unit, 'latin1'));
      found = { text: visible(text), isEscape: visible(text) !== text };
      if (known.size < MOST_KNOWN) known.set(unit, found);
    }
    // Reversed, so that an escape cannot be taken for the characters that spell it.
    return found.isEscape ? palette.reverse(found.text) : found.text;
  });
}

/**
 * One line, without its newline. Controls, bidi marks and bytes that are not UTF-8 are spelled out,
 * as in \033.
 */
export function paintLine({ role, text }: DiffLine, palette: Palette): string {
  const style = STYLES[role];
  return style ? palette[style](safeText(text, palette)) : safeText(text, palette);
}

/** Whole lines, many at a time. */
export async function* paintedDiff(
  set: Pick<ChangeSet, 'directory'>,
  changes: Changes,
  options: DiffOptions & { palette: Palette },
): AsyncGenerator<string> {
  for await (const lines of diffLines(set, changes, options))
    yield lines.map((line) => `${paintLine(line, options.palette)}\n`).join('');
}
