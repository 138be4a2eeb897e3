// --hide-secrets: finds the files and directories on this machine that hold secrets. The lists of
// places and names are in base/secrets/known.ts.
import { lstatSync, statSync } from 'node:fs';
import { userInfo } from 'node:os';
import { delimiter, isAbsolute, join } from 'node:path';
import { attempt, WhatifError } from '../../base/errors.js';
import {
  canonical,
  canonicalEntry,
  childOf,
  isBelow,
  isWithin,
  isWithinAny,
} from '../../base/paths.js';
import {
  BACKUP_SUFFIX,
  CREDENTIAL_NAMES,
  HIDDEN_PLACES,
  MOVED_PLACES,
  OTHERS_CODE,
  RUNTIME_LOGINS,
  SECRET_FILE_VARIABLES,
  SETTINGS_NAMES,
  SETTINGS_PLACES,
} from '../../base/secrets/known.js';
import { hasLogin } from '../../base/secrets/logins.js';
import { configPathOf } from '../../git/layout.js';
import { leftForGit, refuseLoginIn } from './tracked.js';
import { entriesOf } from '../../base/fs/names.js';
import { projectOf } from '../../base/fs/project.js';
import { lookUp } from '../../base/platform/own-process.js';
import { homeDirectory, isRootUser, withHome } from '../../base/platform/user.js';
import { raw } from '../../base/text/bytes.js';
import { quotePath, shellWord } from '../../base/text/quote.js';
import { formatNumber } from '../../base/text/units.js';

export interface SecretSearch {
  cwd: string;
  /** The command's, before anything is dropped from it. */
  environment: readonly string[];
  /** As they were given to --reveal. */
  revealed: readonly string[];
  /** Directories that the command cannot see in any case. */
  skipped: readonly string[];
  notice: ((message: string) => void) | undefined;
}

/** A command may run in a home directory or at the root, where a whole search takes minutes. */
const MOST_DIRECTORIES = 20_000;
const GIT_SETTINGS = ['~/.gitconfig', '~/.config/git/config'];
const KERNEL_DIRECTORIES = ['/proc', '/sys', '/dev'];

const exists = (path: string): boolean => attempt(() => lstatSync(raw(path))) !== undefined;
const leadsToFile = (path: string): boolean => attempt(() => statSync(raw(path)).isFile()) === true;

/** Root can read every user's secrets, and under sudo its HOME is not that of the person. */
function homesOf(environment: readonly string[]): string[] {
  const own = [lookUp(environment, 'HOME'), homeDirectory(), attempt(() => userInfo().homedir)];
  const parents = isRootUser ? ['/home', '/Users'] : [];
  const others = parents.flatMap((parent) => entriesOf(parent).map(({ path }) => path));
  return [...new Set([...own, ...others])].flatMap((home) => (home ? [home] : []));
}

/** Where some well-known places would be, whether or not they exist. */
function locationsOf(places: readonly string[], environment: readonly string[]): string[] {
  const homes = homesOf(environment);
  const usual = places.flatMap((place) =>
    place.startsWith('~') ? homes.map((home) => join(home, place.slice(1))) : [place],
  );
  const moved = Object.entries(MOVED_PLACES).flatMap(([variable, from]) => {
    const to = lookUp(environment, variable);
    const affected = places.filter((place) => `${place}/`.startsWith(`${from}/`));
    return to ? affected.map((place) => join(to, place.slice(from.length))) : [];
  });
  return [...usual, ...moved].filter((path) => isAbsolute(path));
}

function runtimeLogins(environment: readonly string[]): string[] {
  const usual = Object.entries(RUNTIME_LOGINS).flatMap(([parent, name]) =>
    entriesOf(parent).map(({ path }) => join(path, name)),
  );
  const moved = lookUp(environment, 'XDG_RUNTIME_DIR');
  return moved ? [...usual, join(moved, 'containers/auth.json')] : usual;
}

/** Only plain files, since such a variable is often set to /dev/null. */
function namedFiles({ environment, cwd }: SecretSearch): string[] {
  return SECRET_FILE_VARIABLES.flatMap((name) => lookUp(environment, name)?.split(delimiter) ?? [])
    .filter((path) => path !== '')
    .map((path) => canonicalEntry(path, cwd))
    .filter(leadsToFile);
}

/** A directory named .env is a Python environment, so only files count. */
function isCredentialFile(name: string, path: string): boolean {
  const original = name.replace(BACKUP_SUFFIX, '').toLowerCase();
  if (CREDENTIAL_NAMES.test(`/${original}`)) return leadsToFile(path);
  return SETTINGS_NAMES.test(`/${original}`) && hasLogin(path);
}

/** The project's .env files and their like. The search goes level by level, the nearest first. */
function projectFiles({ cwd, skipped, notice }: SecretSearch): string[] {
  const project = projectOf(cwd);
  const found: string[] = [];
  const directories = new Set([cwd, project]);
  const passedOver = new Set([...skipped, ...KERNEL_DIRECTORIES]);
  let searched = 0;
  // The loop also visits what it adds to the set.
  for (const directory of directories) {
    searched += 1;
    if (searched > MOST_DIRECTORIES) {
      const count = formatNumber(MOST_DIRECTORIES);
      notice?.(
        `--hide-secrets looked for .env files only in the nearest ${count} directories of ` +
          `${quotePath(project)}; name deeper ones with --hide`,
      );
      break;
    }
    for (const { name, path, isDirectory } of entriesOf(directory)) {
      if (!isDirectory) {
        if (isCredentialFile(name, path)) found.push(path);
      } else if (name !== '.git' && !OTHERS_CODE.has(name) && !passedOver.has(path)) {
        directories.add(path);
      }
    }
  }
  return found;
}

/** With a manager of dotfiles, ~/.ssh/id_ed25519 is a symlink, and the key is elsewhere. */
function linkedFiles(directory: string): string[] {
  return entriesOf(directory)
    .filter(({ path, isSymlink }) => isSymlink && leadsToFile(path))
    .map(({ path }) => canonical(path));
}

/** The path, or as much of it as lies around what is revealed. */
function without(revealed: readonly string[], path: string): string[] {
  if (isWithinAny(path, revealed)) return [];
  if (!revealed.some((other) => isBelow(other, path))) return [path];
  return entriesOf(path).flatMap(({ name }) => without(revealed, childOf(path, name)));
}

/** The project's secret files, and those of `places` and of the tools' settings that exist. */
export function findSecrets(search: SecretSearch, places: readonly string[]): string[] {
  const { environment, cwd } = search;
  const known = [...locationsOf(places, environment), ...runtimeLogins(environment)];
  return [
    ...projectFiles(search),
    ...known.filter(exists),
    ...namedFiles(search),
    ...locationsOf(SETTINGS_PLACES, environment).filter(hasLogin),
  ].map((path) => canonicalEntry(path, cwd));
}

/** A symlink stays if something behind it is revealed. What else it leads to is hidden there. */
function allBut(revealed: readonly string[], paths: readonly string[]): string[] {
  const leadsToRevealed = (path: string): boolean => {
    const real = canonical(path);
    return real !== path && revealed.some((other) => isWithin(other, real));
  };
  return [...new Set(paths.flatMap((path) => without(revealed, path)))].filter(
    (path) => !leadsToRevealed(path),
  );
}

/** The paths to hide. All of them exist. */
export async function secretPaths(search: SecretSearch): Promise<string[]> {
  const { cwd } = search;
  const revealed = search.revealed
    .map(withHome)
    .flatMap((path) => [canonicalEntry(path, cwd), canonical(path, cwd)]);
  const ofGit = [configPathOf(projectOf(cwd)), ...locationsOf(GIT_SETTINGS, search.environment)];
  for (const path of ofGit) if (!isWithinAny(canonical(path), revealed)) refuseLoginIn(path);
  const found = findSecrets(search, HIDDEN_PLACES)
    .filter((path) => !isWithinAny(path, revealed))
    .flatMap((path) => [path, canonical(path), ...linkedFiles(path)])
    .filter((path) => !isWithinAny(canonical(path), KERNEL_DIRECTORIES));
  const secrets = allBut(revealed, found);
  const hidden = allBut(await leftForGit(secrets, cwd), secrets);

  const aroundCwd = hidden.find((path) => isWithin(cwd, path));
  if (aroundCwd === undefined) return hidden.sort();
  const shown = quotePath(shellWord(aroundCwd));
  throw new WhatifError('USAGE', `--hide-secrets hides ${shown}, and the command would run in it`, {
    hint: `Run it from another directory, or add --reveal ${shown}`,
  });
}
