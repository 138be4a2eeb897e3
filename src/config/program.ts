// Which program a command is, for choosing and suggesting a profile. Every run asks that, so it lies
// apart from the profiles, which load a package.
import { basename } from 'node:path';

const ASSIGNMENTS = /^\s*(\w+=("[^"]*"|'[^']*'|[^\s"'])*\s+)*/;
const FIRST_WORD = /^(?:"([^"]*)"|'([^']*)'|([^\s;&|<>]*))/;

/** Its name without a directory. One word alone is a shell line, whose first command counts. */
export function programOf(words: readonly string[]): string {
  const [first = ''] = words;
  const inLine = FIRST_WORD.exec(first.replace(ASSIGNMENTS, ''))?.slice(1).join('') ?? '';
  return basename(words.length === 1 ? inLine : first).replace(/\.(exe|cmd|bat)$/i, '');
}
