// Commands to suggest. Each does just what was shown: it names the sandbox and the filters.
import { FILTER_OPTIONS, flagOf, type OptionName } from '../sandbox/options/all.js';
import { namesIn } from '../sandbox/options/definition.js';
import type { Subject } from '../sandbox/report.js';
import { isRootUser } from '../base/platform/user.js';
import { encode } from '../base/text/bytes.js';
import { octalEscape, shellWord, visible } from '../base/text/quote.js';
import type { Context } from './context.js';

/** The switches that say how a commit is made, and that a suggested one must not lose. */
const COMMIT_SWITCHES: readonly OptionName[] = ['merge', 'no-undo'];

/** Any byte that is not printable ASCII, and the quote and the backslash. */
const NEEDS_ESCAPE = /[^ -~]|['\\]/g;

/** One word for a shell. What cannot be shown as it is goes in $'...', a byte at a time. */
export function pastableWord(text: string): string {
  if (visible(text) === text) return shellWord(text);
  const octal = (byte: string): string => octalEscape(byte.charCodeAt(0));
  return `$'${encode(text).toString('latin1').replace(NEEDS_ESCAPE, octal)}'`;
}

/** Under sudo the store is root's, and plain `whatif` would look in another. */
export function whatifLine(...words: string[]): string {
  const needsSudo = isRootUser && process.env.SUDO_USER && !process.env.WHATIF_HOME;
  return [needsSudo ? 'sudo whatif' : 'whatif', ...words].join(' ');
}

/** With the options that decide which changes are meant, and how they are committed. */
export function lineFor(
  { given }: Pick<Context, 'given'>,
  sandbox: Subject,
  subcommand: 'commit' | 'review' | 'summary' | 'diff',
  ...more: string[]
): string {
  const filters = namesIn(FILTER_OPTIONS).flatMap((name) =>
    (given[name] ?? []).flatMap((value) => [flagOf(name), pastableWord(value)]),
  );
  const commits = subcommand === 'commit' || subcommand === 'review';
  const switches = commits ? COMMIT_SWITCHES.filter((name) => given[name]).map(flagOf) : [];
  return whatifLine(subcommand, sandbox.label, ...filters, ...switches, ...more.map(pastableWord));
}

export type NextStep = [purpose: string, commandLine: string];

/** A line for each, with the commands in one column. Each ends its line, for easy copying. */
export function steps(...list: NextStep[]): string[] {
  const width = Math.max(...list.map(([purpose]) => purpose.length));
  return list.map(([purpose, line]) => `  ${`${purpose}:`.padEnd(width + 2)} ${line}`);
}
