// --hide-secrets: finds the environment variables that hold secrets.
import {
  HARMLESS_VARIABLES,
  SECRET_VALUES,
  SECRET_WORDS,
  URL_WITH_PASSWORD,
} from '../../explain/impact/secrets.js';
import { nameIn } from '../../base/platform/own-process.js';

function isSecret(entry: string): boolean {
  const name = nameIn(entry);
  const value = entry.slice(name.length + 1);
  // Only a whole value counts as a token: a directory in PATH may be named like one.
  const isToken = SECRET_VALUES.exec(value)?.[0] === value;
  if (isToken || URL_WITH_PASSWORD.test(value)) return true;
  return SECRET_WORDS.test(name) && !HARMLESS_VARIABLES.test(name);
}

/** The names to drop from an environment of NAME=value entries. */
export function secretVariables(
  environment: readonly string[],
  revealed: readonly string[],
): string[] {
  const names = environment.filter(isSecret).map(nameIn);
  return [...new Set(names)].filter((name) => !revealed.includes(name)).sort();
}

export function withoutSecretVariables(
  environment: readonly string[],
  revealed: readonly string[],
): string[] {
  const dropped = new Set(secretVariables(environment, revealed));
  return environment.filter((entry) => !dropped.has(nameIn(entry)));
}
