// --hide-secrets: what one run is not to see.
import { projectOf } from '../../base/fs/project.js';
import { isWithin, nameOf } from '../../base/paths.js';
import { quotePath, visible } from '../../base/text/quote.js';
import { listed } from '../../base/text/units.js';
import type { RunOptions } from '../options/given.js';
import { secretPaths } from './paths.js';
import { secretVariables, withoutSecretVariables } from './variables.js';

const MOST_NAMED = 8;

export interface Hidden {
  /** The paths of secrets, besides those of --hide. */
  secrets: string[];
  environment: readonly string[];
  /** What was hidden, in case the command fails for want of it. */
  notesOnFailure: string[];
}

/** Nothing tells which secret a command has missed, so the likeliest come first. */
function noteHidden(paths: readonly string[], variables: readonly string[], cwd: string): string[] {
  const project = projectOf(cwd);
  const rankOf = (path: string): number => {
    if (isWithin(path, project)) return 0;
    return ['.ssh', '.gnupg', '.npmrc', '.netrc'].includes(nameOf(path)) ? 1 : 2;
  };
  const likeliestFirst = paths.toSorted((a, b) => rankOf(a) - rankOf(b));
  const deeds: string[] = [];
  if (paths.length > 0) deeds.push(`hid ${listed(likeliestFirst, MOST_NAMED, quotePath)}`);
  if (variables.length > 0) deeds.push(`unset ${listed(variables, MOST_NAMED, visible)}`);
  if (deeds.length === 0) return [];
  const more =
    Math.max(paths.length, variables.length) > MOST_NAMED ? ' (--verbose lists all)' : '';
  return [
    `--hide-secrets ${deeds.join(', and ')}${more}: ` +
      'if the command failed for want of one, run it anew with --reveal and that name',
  ];
}

/** `skipped` are directories that the command cannot see in any case. */
export async function hideSecrets(
  { cwd, environment, notice, detail }: RunOptions,
  revealed: readonly string[],
  skipped: readonly string[],
): Promise<Hidden> {
  const secrets = await secretPaths({ cwd, environment, revealed, skipped, notice });
  const variables = secretVariables(environment, revealed);
  for (const path of secrets) detail?.(`hiding ${quotePath(path)}`);
  for (const name of variables) detail?.(`dropping the variable ${visible(name)}`);
  return {
    secrets,
    environment: withoutSecretVariables(environment, revealed),
    notesOnFailure: noteHidden(secrets, variables, cwd),
  };
}
