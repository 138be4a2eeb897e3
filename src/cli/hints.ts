// Commands to suggest. Each does just what was shown: it names its sandbox, and repeats the filters and paths.
import type { Sandbox } from '../core/sandbox.js';
import { isRootUser } from '../platform/user.js';
import { encode } from '../text/bytes.js';
import { shellWord, visible } from '../text/quote.js';
import type { Context } from './context.js';
import { flagOf } from './options.js';

const FILTERS = ['exclude', 'include', 'ignore', 'only'] as const;

/** What cannot be shown as it is goes in $'...', a byte at a time. */
function word(text: string): string {
  if (visible(text) === text) return shellWord(text);
  return `$'${encode(text)
    .toString('latin1')
    .replace(/[^ -&(-[\]-~]/g, (byte) => `\\${byte.charCodeAt(0).toString(8).padStart(3, '0')}`)}'`;
}

/** Under sudo the store is root's, and plain `whatif` would look in another. */
export const whatifLine = (...words: string[]): string =>
  [
    ...(isRootUser && process.env.SUDO_USER && !process.env.WHATIF_HOME ? ['sudo'] : []),
    'whatif',
    ...words,
  ].join(' ');

/** With the options that decide which changes are meant, and how they are committed. */
export function lineFor(
  { given }: Context,
  sandbox: Sandbox,
  subcommand: 'commit' | 'review' | 'summary' | 'diff',
  ...more: string[]
): string {
  const filters = FILTERS.flatMap((name) =>
    (given[name] ?? []).flatMap((value) => [flagOf(name), word(value)]),
  );
  return whatifLine(
    subcommand,
    sandbox.label,
    ...filters,
    ...(given['no-undo'] && (subcommand === 'commit' || subcommand === 'review')
      ? ['--no-undo']
      : []),
    ...more.map(word),
  );
}

/** The command ends its line, so that it can be copied. */
export function steps(...pairs: [purpose: string, line: string][]): string[] {
  const width = Math.max(...pairs.map(([purpose]) => purpose.length));
  return pairs.map(([purpose, line]) => `  ${`${purpose}:`.padEnd(width + 2)} ${line}`);
}
