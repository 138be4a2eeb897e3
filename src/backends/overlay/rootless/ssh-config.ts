// ssh refuses to start if a file of its configuration belongs to neither root nor the user. In a
// user namespace root's files show as nobody's, so the command gets read-only copies of these.
import { readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { attempt } from '../../../base/errors.js';
import { homeDirectory, isRootUser } from '../../../base/platform/user.js';

/** ssh checks the owner of every file but this one. */
const SYSTEM_CONFIG = '/etc/ssh/ssh_config';
const INCLUDE = /^[ \t]*include[ \t=]+(.*)/gim;
const WORD = /"([^"]*)"|(#.*)|(\S+)/g;
const WRITABLE_BY_OTHERS = 0o022;
/** Each copy is a mount, which is made for every run. */
const MOST_FILES = 64;

/** False for a path that the command will not see, or where a look could hang. */
type MayLook = (path: string) => boolean;

function matcherOf(glob: string): RegExp | undefined {
  const source = glob
    .replace(/[.+^${}()|\\]/g, '\\$&')
    .replaceAll('[!', '[^')
    .replaceAll('?', '.')
    .replaceAll('*', '.*');
  return attempt(() => new RegExp(`^${source}$`));
}

function expand(pattern: string, mayLook: MayLook): string[] {
  if (!/[*?[]/.test(pattern)) return [pattern];
  const parent = dirname(pattern);
  const matcher = matcherOf(pattern.slice(pattern.lastIndexOf('/') + 1));
  return expand(parent, mayLook)
    .filter(mayLook)
    .flatMap((directory) =>
      (attempt(() => readdirSync(directory)) ?? [])
        .filter((name) => matcher?.test(name))
        .map((name) => join(directory, name)),
    );
}

/** A relative path starts at `base`: see ssh_config(5). */
function includedBy(file: string, base: string, mayLook: MayLook): string[] {
  const text = attempt(() => readFileSync(file, 'utf8')) ?? '';
  return [...text.matchAll(INCLUDE)]
    .flatMap(([, words = '']) => [...words.matchAll(WORD)])
    .flatMap(([, quoted, , bare]) => quoted ?? bare ?? [])
    .flatMap((word) => expand(resolve(base, word.replace(/^~(?=\/)/, homeDirectory)), mayLook));
}

/** The files of root's that ssh would check, starting from one. A file that it refuses stays so. */
function checkedFrom(first: string, mayLook: MayLook): string[] {
  const checked: string[] = [];
  const files = new Set([first]);
  for (const file of files) {
    if (!mayLook(file)) continue;
    const stats = attempt(() => statSync(file, { throwIfNoEntry: false }));
    if (!stats?.isFile()) continue;
    const isAccepted = stats.uid === 0 && !(stats.mode & WRITABLE_BY_OTHERS);
    if (isAccepted && file !== SYSTEM_CONFIG) checked.push(file);
    for (const included of includedBy(file, dirname(first), mayLook)) files.add(included);
  }
  return checked;
}

/** Canonical. */
export function sshFilesToOwn(mayLook: MayLook): string[] {
  if (isRootUser) return [];
  const usersConfig = join(homeDirectory() || '/', '.ssh/config');
  const files = [SYSTEM_CONFIG, usersConfig].flatMap((first) => checkedFrom(first, mayLook));
  const real = files.flatMap((file) => attempt(() => realpathSync.native(file)) ?? []);
  return [...new Set(real)].filter(mayLook).slice(0, MOST_FILES);
}
