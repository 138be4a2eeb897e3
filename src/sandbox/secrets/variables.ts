// --hide-secrets: finds the environment variables that hold secrets.
import { holdsLogin } from '../../base/secrets/redact.js';
import {
  HARMLESS_VARIABLES,
  SECRET_VALUES,
  SECRET_WORDS,
  URL_WITH_PASSWORD,
} from '../../base/secrets/known.js';
import { lookUp, nameIn } from '../../base/platform/own-process.js';

const GIT_SETTING = /^GIT_CONFIG_(?:KEY|VALUE)_(\d+)$/;
const GIT_SETTING_COUNT = 'GIT_CONFIG_COUNT';

/** Both variables of a setting of git's are secret if one is, since git fails on half a pair. */
function isSecretGitSetting(index: string, environment: readonly string[]): boolean {
  const key = lookUp(environment, `GIT_CONFIG_KEY_${index}`) ?? '';
  const value = lookUp(environment, `GIT_CONFIG_VALUE_${index}`) ?? '';
  const lastPart = key.slice(key.lastIndexOf('.') + 1);
  return holdsLogin(key) || holdsLogin(value) || holdsLogin(`${lastPart}=${value}`);
}

function isSecret(entry: string, environment: readonly string[]): boolean {
  const name = nameIn(entry);
  const value = entry.slice(name.length + 1);
  const index = GIT_SETTING.exec(name)?.[1];
  if (index !== undefined) return isSecretGitSetting(index, environment);
  // What `git -c` hands on.
  if (name === 'GIT_CONFIG_PARAMETERS') return holdsLogin(value);
  // Only a whole value counts as a token: a directory in PATH may be named like one.
  const isToken = SECRET_VALUES.exec(value)?.[0] === value;
  if (isToken || URL_WITH_PASSWORD.test(value)) return true;
  return SECRET_WORDS.test(name) && !HARMLESS_VARIABLES.test(name);
}

/** The name that stands for both variables of a setting of git's. Any other stands for itself. */
const unitOf = (name: string): string => name.replace(GIT_SETTING, 'GIT_CONFIG_KEY_$1');

/** The names to drop from an environment of NAME=value entries. */
export function secretVariables(
  environment: readonly string[],
  revealed: readonly string[],
): string[] {
  const names = environment.filter((entry) => isSecret(entry, environment)).map(nameIn);
  const spared = new Set(revealed.map(unitOf));
  return [...new Set(names)].filter((name) => !spared.has(unitOf(name))).sort();
}

/** git wants its settings numbered without a gap, so those after a dropped one move up. */
function renumbered(entry: string, droppedIndexes: readonly number[]): string {
  const name = nameIn(entry);
  const value = entry.slice(name.length + 1);
  const lowered = (number: string): number =>
    Number(number) - droppedIndexes.filter((dropped) => dropped < Number(number)).length;
  if (name === GIT_SETTING_COUNT && /^\d+$/.test(value)) return `${name}=${lowered(value)}`;
  if (!GIT_SETTING.test(name)) return entry;
  return `${name.replace(/(?<!\d)\d+$/, (index) => String(lowered(index)))}=${value}`;
}

export function withoutSecretVariables(
  environment: readonly string[],
  revealed: readonly string[],
): string[] {
  const dropped = new Set(secretVariables(environment, revealed));
  const indexes = new Set([...dropped].flatMap((name) => GIT_SETTING.exec(name)?.[1] ?? []));
  const droppedIndexes = [...indexes].map(Number);
  return environment
    .filter((entry) => !dropped.has(nameIn(entry)))
    .map((entry) => renumbered(entry, droppedIndexes));
}
