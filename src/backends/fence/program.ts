// Whether a word names a program. If it does not, the command goes to the shell, or ends with
// status 127 or 126.
import { statSync } from 'node:fs';
import { posix, win32 } from 'node:path';
import { attempt } from '../../base/errors.js';
import { isWindows } from '../../base/platform/index.js';
import { lookUp } from '../../base/platform/own-process.js';
import { mayEnter } from '../../base/platform/user.js';

export type Found =
  | { presence: 'runs'; file: string }
  /** `closed`: something has that name, but cannot be run. */
  | { presence: 'closed' | 'absent' };

/** The files that a word may name, in the order in which a shell would try them. */
export function unixCandidates(word: string, cwd: string, path = '/usr/bin:/bin'): string[] {
  const directories = word.includes('/') ? [''] : path.split(':');
  return directories.map((directory) => posix.resolve(cwd, directory, word));
}

/** The same for cmd.exe, which looks in the current directory first. */
export function windowsCandidates(
  word: string,
  cwd: string,
  path = '',
  pathExt = '.COM;.EXE;.BAT;.CMD',
): string[] {
  const extensions = pathExt.toLowerCase().split(';').filter(Boolean);
  const isPath = /[\\/:]/.test(word);
  const names = extensions.map((extension) => word + extension);
  // A bare name counts only with one of the extensions: npm puts a Unix script beside each .cmd.
  if (extensions.includes(win32.extname(word).toLowerCase())) names.unshift(word);
  else if (isPath) names.push(word);
  const directories = isPath ? [''] : ['', ...path.replaceAll('"', '').split(';').filter(Boolean)];
  return directories.flatMap((directory) =>
    names.map((name) => win32.resolve(cwd, directory, name)),
  );
}

export function findProgram(word: string, cwd: string, environment: readonly string[]): Found {
  if (word === '') return { presence: 'absent' };
  const path = lookUp(environment, 'PATH');
  const candidates = isWindows
    ? windowsCandidates(word, cwd, path, lookUp(environment, 'PATHEXT'))
    : unixCandidates(word, cwd, path);
  let presence: 'closed' | 'absent' = 'absent';
  for (const file of candidates) {
    const stats = attempt(() => statSync(file));
    if (stats?.isFile() && mayEnter(file)) return { presence: 'runs', file };
    if (stats) presence = 'closed';
  }
  return { presence };
}
