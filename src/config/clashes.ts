// Options that exclude each other. On one command line that is an error. Between layers of
// configuration, the higher layer wins.
import { CONTRADICTIONS, type OptionName } from '../sandbox/options/all.js';
import { namesIn } from '../sandbox/options/definition.js';
import type { Values } from './values.js';

const PAIRS: readonly (readonly OptionName[])[] = [
  ...CONTRADICTIONS,
  ['dry-run', 'yes'],
  ['json', 'format'],
  ['no-network', 'allow-host'],
];

/** An option that is on in `values`, and does not go with `name`. */
export function clashWith(name: OptionName, values: Values): OptionName | undefined {
  const excludes = (other: OptionName): boolean =>
    other !== name && PAIRS.some((pair) => pair.includes(name) && pair.includes(other));
  return namesIn(values).find((other) => values[other] && excludes(other));
}
