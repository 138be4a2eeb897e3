// Takes the secret files out of a clone that is to be kept, where they would outlive their
// originals. The next run finds them missing, and copies them again.
import { constants, lstatSync } from 'node:fs';
import { attempt } from '../../../base/errors.js';
import { perform, statAll } from '../../../base/fs/batch.js';
import { type DirectoryEntry, entriesOf } from '../../../base/fs/names.js';
import type { Operation } from '../../../base/fs/operations.js';
import { isClosed, openMode } from '../../../base/fs/stat.js';
import {
  canonical,
  childOf,
  isWithin,
  nameOf,
  parentOf,
  rebase,
  withSlashes,
} from '../../../base/paths.js';
import { denial } from '../../../base/platform/user.js';
import { hasLogin } from '../../../base/secrets/logins.js';
import { Places } from '../../../base/places.js';
import { secretFileTest } from '../../../base/secrets/redact.js';
import {
  HIDDEN_PLACES,
  OTHERS_CODE,
  SETTINGS_NAMES,
  SETTINGS_PLACES,
} from '../../../base/secrets/known.js';
import { raw } from '../../../base/text/bytes.js';
import type { Listed, Listing } from '../../../tree/listing.js';

/** A remote's URL may have a password, and a checkout in CI leaves its token there. */
const GIT_SETTINGS = /\/\.git\/(.+\/)?config(\.worktree)?$/;
/** The bulk of a repository, which has no settings in it. */
const GIT_DATA = /\/\.git\/(.+\/)?(objects|refs|logs)$/;

const testOf = (places: readonly string[]): Places<true> =>
  new Places(places.map((place) => [place, true]));

/** The clone's listing, and a time before which all in it had been searched by an earlier run. */
export interface Searched {
  copies: Listing;
  before: number;
}

/**
 * A directory that has changed is read anew, since the command may have moved what the listing knows.
 * In any other, only a symlink can have come to lead to a secret.
 */
function entriesToSearch(
  directory: string,
  listed?: Listed,
  before = 0,
): DirectoryEntry[] | undefined {
  const stats = listed?.children && attempt(() => lstatSync(raw(directory)));
  if (!stats || stats.ctimeMs >= before || stats.ino !== listed.stat.ino) return undefined;
  return [...(listed.children ?? [])].flatMap(([name, { stat }]) => {
    const [isDirectory, isSymlink] = [stat.type === 'directory', stat.type === 'symlink'];
    return isDirectory || isSymlink
      ? { name, path: childOf(directory, name), isDirectory, isSymlink }
      : [];
  });
}

function secretsIn(tree: string, scope: string, searched?: Searched): string[] {
  const isSecret = secretFileTest();
  const [hidden, settings] = [testOf(HIDDEN_PLACES), testOf(SETTINGS_PLACES)];
  const isSecretCopy = (path: string): boolean => {
    const original = rebase(path, tree, scope);
    if (isSecret(original) || hidden.at(original)) return true;
    const name = withSlashes(original);
    const isSettings =
      SETTINGS_NAMES.test(name) || GIT_SETTINGS.test(name) || settings.at(original);
    return isSettings === true && hasLogin(path);
  };

  const found: string[] = [];
  const directories = [tree];
  // The loop also visits what it adds to the list.
  for (const directory of directories) {
    const listed = searched?.copies.at(rebase(directory, tree, scope));
    const known = entriesToSearch(directory, listed, searched?.before);
    const entries = known ?? entriesOf(directory);
    // What cannot be searched may hold anything.
    if (!known && entries.length === 0 && denial(directory, constants.R_OK)) found.push(directory);
    for (const { path, isDirectory, isSymlink } of entries) {
      if (isDirectory) {
        if (!OTHERS_CODE.has(nameOf(path)) && !GIT_DATA.test(withSlashes(path)))
          directories.push(path);
      } else if (isSecretCopy(path)) {
        found.push(isSymlink ? canonical(path) : path);
      }
    }
  }
  // A symlink may lead out of the clone.
  return [...new Set(found)].filter((path) => isWithin(path, tree));
}

/** `tree` is a clone of `scope`. False if a secret could not be removed. */
export async function removeSecrets(
  tree: string,
  scope: string,
  searched?: Searched,
): Promise<boolean> {
  const secrets = secretsIn(canonical(tree), scope, searched);
  if (secrets.length === 0) return true;
  const parents = await statAll(new Set(secrets.map(parentOf)));
  const closed = [...parents].filter(([, stat]) => isClosed(stat));
  return perform([
    ...closed.map(([path, stat]): Operation => ['chmod', path, openMode(stat)]),
    ...secrets.map((path): Operation => ['remove', path]),
    ...closed.map(([path, stat]): Operation => ['chmod', path, stat.mode]).reverse(),
  ]).then(
    () => true,
    () => false,
  );
}
