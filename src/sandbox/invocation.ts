// Turns the words that the user typed into the program that is started, and its arguments.
import { posix, win32 } from 'node:path';
import type { Command } from '../backends/backend.js';
import { platform as thisPlatform } from '../base/platform/index.js';
import { lookUp } from '../base/platform/own-process.js';
import { shellWord } from '../base/text/quote.js';

/** Login shells that would not understand a POSIX shell line. */
const NOT_POSIX =
  /^(fish|t?csh|nu|nushell|xonsh|elvish|pwsh|powershell|ion|murex|rc|es|nologin|false)(\.exe)?$/;
const ASSIGNMENT = /^[A-Za-z_]\w*=/;

type Platform = NodeJS.Platform;

const programName = (path: string, platform: Platform): string =>
  platform === 'win32' ? win32.basename(path).toLowerCase() : posix.basename(path);

/** Git Bash sets SHELL to a path that only its own programs understand. */
function loginShell(environment: readonly string[], platform: Platform): string {
  const shell = lookUp(environment, 'SHELL') ?? '';
  return platform === 'win32' && shell.startsWith('/') ? posix.basename(shell) : shell;
}

const chosenShell = (environment: readonly string[]): string | undefined =>
  lookUp(environment, 'WHATIF_SHELL') || lookUp(environment, 'TRY_SHELL');

function defaultShell(environment: readonly string[], platform: Platform): string {
  if (platform !== 'win32') return 'sh';
  return lookUp(environment, 'ComSpec') || lookUp(environment, 'COMSPEC') || 'cmd.exe';
}

/** The shell that runs a shell line. */
export function shellFor(environment: readonly string[], platform = thisPlatform): string {
  const chosen = chosenShell(environment);
  if (chosen) return chosen;
  const login = loginShell(environment, platform);
  const isUsable = login !== '' && !NOT_POSIX.test(programName(login, platform));
  return isUsable ? login : defaultShell(environment, platform);
}

/** The shell that a person types into, which need not be POSIX. */
export const interactiveShell = (environment: readonly string[], platform = thisPlatform): string =>
  chosenShell(environment) ||
  loginShell(environment, platform) ||
  defaultShell(environment, platform);

/** Each word quoted, except that leading NAME=value words stay assignments. */
function shellLine(words: readonly string[]): string {
  const quoted: string[] = [];
  let isBeforeProgram = true;
  for (const word of words) {
    const assigned: string = isBeforeProgram ? (ASSIGNMENT.exec(word)?.[0] ?? '') : '';
    isBeforeProgram = assigned !== '';
    quoted.push(assigned + shellWord(word.slice(assigned.length)));
  }
  return quoted.join(' ');
}

/** A command as one line. A single word is a shell line already. */
export const commandLine = (words: readonly string[]): string =>
  words.length === 1 ? words.join('') : shellLine(words);

/** For cmd.exe's own commands, such as `del`. Undefined if its quotes cannot hold a word. */
function cmdLine(words: readonly string[]): string | undefined {
  if (words.some((word) => /["%\r\n]/.test(word))) return undefined;
  return words.map((word) => (/^[\w\\/:.*?+@-]+$/.test(word) ? word : `"${word}"`)).join(' ');
}

/** One word is a shell line. Several are a program and its arguments, or else go to the shell. */
export function invocationOf(
  words: readonly string[],
  environment: readonly string[],
  platform = thisPlatform,
): Pick<Command, 'arguments' | 'fallback'> {
  const [first = ''] = words;
  const shell = shellFor(environment, platform);
  const isCmd = platform === 'win32' && /^cmd(\.exe)?$/.test(programName(shell, platform));

  function inShell(line: string): string[] {
    if (isCmd) return [shell, '/d', '/s', '/c', line];
    // A shell would take a line that begins with - or + for an option.
    return [shell, '-c', /^[-+]/.test(line) ? ` ${line}` : line];
  }

  if (words.length === 1) return { arguments: inShell(first), fallback: [] };
  const separator = platform === 'win32' ? /[\\/]/ : /\//;
  const isPath = separator.test(first) && !ASSIGNMENT.test(first);
  const line = isCmd ? cmdLine(words) : shellLine(words);
  return { arguments: [...words], fallback: isPath || line === undefined ? [] : inShell(line) };
}

/** Puts words after the program's name, if that is the first program of the command. */
export function withArguments(
  { arguments: words, fallback }: Pick<Command, 'arguments' | 'fallback'>,
  program: string,
  added: readonly string[],
): Pick<Command, 'arguments' | 'fallback'> {
  const start = new RegExp(String.raw`^\s*(\w+=[^\s"']*\s+)*([^\s"']*/)?${program}(?=[\s;&|<>]|$)`);
  const adding = ([first = '', ...rest]: readonly string[]): string[] => {
    if (posix.basename(first) === program) return [first, ...added, ...rest];
    const [flag, line] = rest;
    if (flag !== '-c' || line === undefined) return [first, ...rest];
    const longer = line.replace(start, (found) => [found, ...added.map(shellWord)].join(' '));
    return [first, flag, longer, ...rest.slice(2)];
  };
  return { arguments: adding(words), fallback: fallback.length > 0 ? adding(fallback) : [] };
}
