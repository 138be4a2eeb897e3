// Takes the secret files out of a clone that is to be kept, where they would outlive their
// originals. The next run finds them missing, and copies them again.
import { constants } from 'node:fs';
import { perform, statAll } from '../../../base/fs/batch.js';
import { entriesOf } from '../../../base/fs/names.js';
import type { Operation } from '../../../base/fs/operations.js';
import { isClosed, openMode } from '../../../base/fs/stat.js';
import { canonical, isWithin, nameOf, parentOf, rebase, withSlashes } from '../../../base/paths.js';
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

/** A remote's URL may have a password, and a checkout in CI leaves its token there. */
const GIT_SETTINGS = /\/\.git\/(.+\/)?config(\.worktree)?$/;
/** The bulk of a repository, which has no settings in it. */
const GIT_DATA = /\/\.git\/(.+\/)?(objects|refs|logs)$/;

const testOf = (places: readonly string[]): Places<true> =>
  new Places(places.map((place) => [place, true]));

/** The tree is read anew, since the command may have moved what the manifest knows. */
function secretsIn(tree: string, scope: string): string[] {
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
    const entries = entriesOf(directory);
    // What cannot be searched may hold anything.
    if (entries.length === 0 && denial(directory, constants.R_OK)) found.push(directory);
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
export async function removeSecrets(tree: string, scope: string): Promise<boolean> {
  const secrets = secretsIn(canonical(tree), scope);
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
