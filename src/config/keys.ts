// Which options each kind of configuration file may set, and which exclude each other. The keys
// are the long options.
import {
  CONTRADICTIONS,
  OPTION_NAMES,
  type OptionName,
  optionNamed,
  RULE_OPTIONS,
} from '../sandbox/options/all.js';
import { namesIn } from '../sandbox/options/definition.js';
import type { Values } from './values.js';

/** Each of these gives up a protection, which takes a decision every time. */
export const NEVER_CONFIGURED: readonly OptionName[] = ['yes', 'force', 'unfenced'];

/** These are about one call, or belong to a subcommand that reads no configuration. */
const COMMAND_LINE_ONLY: readonly OptionName[] = [
  'help',
  'version',
  'no-config',
  'join',
  'to',
  'since',
  'paths-from',
  'older-than',
  'all',
  'fix',
];

export const USER_KEYS: readonly OptionName[] = OPTION_NAMES.filter(
  (name) =>
    !optionNamed(name).shortOnly && ![...NEVER_CONFIGURED, ...COMMAND_LINE_ONLY].includes(name),
);

/** A project's file comes from whoever wrote the repository, so it can only tighten. */
export const PROJECT_KEYS: readonly OptionName[] = [
  'hide',
  'hide-secrets',
  'no-network',
  'confirm',
  'timeout',
];

/** --update writes a file, and is no rule. */
export const PROJECT_PROFILE_KEYS: readonly OptionName[] = [
  ...PROJECT_KEYS,
  ...namesIn(RULE_OPTIONS).filter((name) => name !== 'update'),
];

/** These write to the host with no review. Root does not take them from another user's file. */
export const UNREVIEWED_WRITES: readonly OptionName[] = [
  'share',
  'persist',
  'trace',
  'record',
  'output',
  'snapshot',
  'update',
];

/** What also holds for a kept sandbox. With `keep` or `dry-run`, none could be committed. */
export const LATER_KEYS: readonly OptionName[] = [
  'confirm',
  'merge',
  'no-undo',
  'ignore',
  'only',
  'color',
  'quiet',
  'verbose',
];

/** On one command line such a pair is an error. Between layers, the higher one wins. */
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
