// From what the user typed to the program that is started.
import { posix, win32 } from 'node:path';
import type { Command } from '../../backends/backend.js';
import { platform as thisPlatform } from '../../platform/index.js';
import { lookUp } from '../../platform/own-process.js';
import { shellWord } from '../../text/quote.js';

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

const lastResort = (environment: readonly string[], platform: Platform): string =>
  platform === 'win32'
    ? lookUp(environment, 'ComSpec') || lookUp(environment, 'COMSPEC') || 'cmd.exe'
    : 'sh';

/** The shell that runs a shell line. */
export function shellFor(environment: readonly string[], platform = thisPlatform): string {
  const login = loginShell(environment, platform);
  return (
    chosenShell(environment) ||
    (NOT_POSIX.test(programName(login, platform)) ? '' : login) ||
    lastResort(environment, platform)
  );
}

/** The shell that a person types into, which need not be POSIX. */
export const interactiveShell = (environment: readonly string[], platform = thisPlatform): string =>
  chosenShell(environment) ||
  loginShell(environment, platform) ||
  lastResort(environment, platform);

/** Each word quoted, except that leading NAME=value words stay assignments. */
export function shellLine(words: readonly string[]): string {
  const program = words.findIndex((word) => !ASSIGNMENT.test(word));
  return words
    .map((word, index) => {
      const name = program < 0 || index < program ? (ASSIGNMENT.exec(word)?.[0] ?? '') : '';
      return name + shellWord(word.slice(name.length));
    })
    .join(' ');
}

/** For the commands that are built into cmd.exe, such as `del`. Undefined if a word has what its quotes cannot hold. */
function cmdLine(words: readonly string[]): string | undefined {
  return words.some((word) => /["%\r\n]/.test(word))
    ? undefined
    : words.map((word) => (/^[\w\\/:.*?+@-]+$/.test(word) ? word : `"${word}"`)).join(' ');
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
  const inShell = (line: string): string[] =>
    isCmd ? [shell, '/d', '/s', '/c', line] : [shell, '-c', /^[-+]/.test(line) ? ` ${line}` : line];
  if (words.length === 1) return { arguments: inShell(first), fallback: [] };
  const isPath = (platform === 'win32' ? /[\\/]/ : /\//).test(first) && !ASSIGNMENT.test(first);
  const line = isCmd ? cmdLine(words) : shellLine(words);
  return { arguments: [...words], fallback: isPath || line === undefined ? [] : inShell(line) };
}
