// Finding the program that a word names, and starting it on Windows. All by the platform that is given.
import { posix, win32 } from 'node:path';

export type Presence = 'runs' | 'closed' | 'absent';
export type Variables = Readonly<Record<string, string>>;

/** Windows has one variable for all spellings of a name, and takes the last. */
export function toVariables(environment: readonly string[], platform: NodeJS.Platform): Variables {
  const entries = new Map<string, [string, string]>();
  for (const entry of environment) {
    const name = entry.slice(0, entry.indexOf('=', 1));
    entries.set(platform === 'win32' ? name.toUpperCase() : name, [
      name,
      entry.slice(name.length + 1),
    ]);
  }
  return Object.fromEntries(entries.values());
}

const inAnyCase = (variables: Variables, name: string): string | undefined =>
  Object.entries(variables).find(([key]) => key.toUpperCase() === name)?.[1];

/** The files that a word may name, in the order in which a shell would try them. */
export function candidates(
  word: string,
  cwd: string,
  variables: Variables,
  platform: NodeJS.Platform,
): string[] {
  if (word === '') return [];
  if (platform !== 'win32')
    return (word.includes('/') ? [''] : (variables.PATH ?? '/usr/bin:/bin').split(':')).map(
      (directory) => posix.resolve(cwd, directory, word),
    );
  const extensions = (inAnyCase(variables, 'PATHEXT') ?? '.COM;.EXE;.BAT;.CMD')
    .toLowerCase()
    .split(';')
    .filter((extension) => /^\.(com|exe|bat|cmd)$/.test(extension));
  // npm installs a script with no extension beside each .cmd, which Windows cannot run.
  const names = extensions.includes(win32.extname(word).toLowerCase())
    ? [word]
    : extensions.map((extension) => word + extension);
  const directories = /[\\/:]/.test(word)
    ? ['']
    : ['', ...(inAnyCase(variables, 'PATH') ?? '').split(';').filter(Boolean)];
  return directories.flatMap((directory) =>
    names.map((name) => win32.resolve(cwd, directory.replaceAll('"', ''), name)),
  );
}

/** The first that runs. Otherwise whether there is one at all, which decides between the statuses 126 and 127. */
export function findProgram(
  files: readonly string[],
  look: (file: string) => Presence,
): { file?: string; presence: Presence } {
  const file = files.find((each) => look(each) === 'runs');
  return file === undefined
    ? { presence: files.some((each) => look(each) === 'closed') ? 'closed' : 'absent' }
    : { file, presence: 'runs' };
}

const escapeForCmd = (text: string): string => text.replace(/[()[\]%!^"`<>&|;, *?]/g, '^$&');

/** Quoted for the C runtime, then escaped twice: cmd.exe reads the line, and again when the script expands %*. */
const batchArgument = (word: string): string =>
  escapeForCmd(
    escapeForCmd(
      `"${word.replace(/(\\*)("|$)/g, (_, slashes: string, quote: string) => slashes + slashes + (quote && '\\"'))}"`,
    ),
  );

export interface Spawning {
  file: string;
  words: string[];
  /** The words are joined as they are, without Node's quoting. */
  verbatim: boolean;
}

/** A .cmd or .bat file needs cmd.exe, which has its own rules for quotes. Undefined if no escape can carry an argument there. */
export function onWindows(
  file: string,
  words: readonly string[],
  variables: Variables,
): Spawning | undefined {
  const inCmd = (shell: string, line: string): Spawning => ({
    file: shell,
    words: ['/d', '/s', '/c', `"${line}"`],
    verbatim: true,
  });
  if (
    /(^|\\)cmd\.exe$/i.test(file) &&
    words.length === 4 &&
    words.slice(0, 3).join(' ') === '/d /s /c'
  )
    return inCmd(file, words[3] as string);
  if (!/\.(cmd|bat)$/i.test(file)) return { file, words: [...words], verbatim: false };
  if (words.some((word) => /[\r\n]/.test(word))) return undefined;
  return inCmd(
    inAnyCase(variables, 'COMSPEC') ?? 'cmd.exe',
    [escapeForCmd(file), ...words.map(batchArgument)].join(' '),
  );
}
