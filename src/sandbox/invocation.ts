// From what the user typed to the program that is started.
import { basename } from 'node:path';
import type { Command } from '../backends/backend.js';
import { lookUp } from '../system/own-process.js';
import { shellWord } from '../system/quote.js';

const NOT_POSIX = /^(fish|t?csh|nu|nushell|xonsh|elvish|pwsh|powershell|ion|murex|rc|es|nologin|false)(\.exe)?$/;
const ASSIGNMENT = /^[A-Za-z_]\w*=/;

/** The shell that runs a shell line. */
export function shellFor(environment: readonly string[]): string {
  const login = lookUp(environment, 'SHELL') ?? '';
  return lookUp(environment, 'WHATIF_SHELL') || lookUp(environment, 'TRY_SHELL') || (NOT_POSIX.test(basename(login)) ? '' : login) || 'sh';
}

/** The shell that a person types into, which need not be POSIX. */
export const interactiveShell = (environment: readonly string[]): string =>
  lookUp(environment, 'WHATIF_SHELL') || lookUp(environment, 'TRY_SHELL') || lookUp(environment, 'SHELL') || 'sh';

/** Each word quoted, except that leading NAME=value words stay assignments. */
export function shellLine(words: readonly string[]): string {
  const program = words.findIndex((word) => !ASSIGNMENT.test(word));
  return words.map((word, index) => {
    const name = program < 0 || index < program ? (ASSIGNMENT.exec(word)?.[0] ?? '') : '';
    return name + shellWord(word.slice(name.length));
  }).join(' ');
}

/** One word is a shell line. Several are a program and its arguments, or else go to the shell. */
export function invocationOf(words: readonly string[], environment: readonly string[]): Pick<Command, 'arguments' | 'fallback'> {
  const [first = ''] = words;
  const inShell = (line: string): string[] => [shellFor(environment), '-c', /^[-+]/.test(line) ? ` ${line}` : line];
  if (words.length === 1) return { arguments: inShell(first), fallback: [] };
  return { arguments: [...words], fallback: first.includes('/') && !ASSIGNMENT.test(first) ? [] : inShell(shellLine(words)) };
}
