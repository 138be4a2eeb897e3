// Turns a value of a configuration file into what its option would give on the command line.
import * as v from 'valibot';
import { isPeer } from '../base/access.js';
import { parseDuration } from '../base/duration.js';
import { WhatifError } from '../base/errors.js';
import { pathMatcher } from '../tree/globs.js';
import { type OptionName, optionNamed, REPORT_FORMATS } from '../sandbox/options/all.js';
import { isTable } from './toml.js';
import { asGlob } from '../sandbox/agent/places.js';
import { homeDirectory } from '../base/platform/user.js';

// Gives ~ its meaning in a configured value, which no shell has seen.

const LEADING_TILDE = /^~(?=$|[/\\])/;
/** By what --help calls their values. */
const PATH_LABELS = ['PATH', 'FILE', 'DIR', 'PATH|VARIABLE', 'PATH|HOST:PORT'];

/** `home` is that of the user whose configuration this is. */
export function expandHome(name: OptionName, text: string, home: string): string {
  const { value: label = '' } = optionNamed(name);
  if (PATH_LABELS.includes(label)) return text.replace(LEADING_TILDE, () => home);
  // A glob takes ~/ for whatif's own home by itself.
  if (label !== 'GLOB' || home === homeDirectory()) return text;
  return text.replace(/^(!?)~(?=\/)/, (_, negation: string) => negation + asGlob(home));
}

/** False turns a switch off that a lower layer has turned on. */
export type Value = boolean | string | string[];
export type Values = Partial<Record<OptionName, Value>>;

/** By what --help calls their values. */
const NUMBER_LABELS = ['N', 'DURATION', 'USER'];

function describe(value: unknown): string {
  if (Array.isArray(value)) return 'a list';
  if (isTable(value)) return 'a table';
  return typeof value === 'string' ? `"${value}"` : String(value);
}

/** The schema's messages say what is expected. `example` is a good value, as TOML. */
function checked<T>(
  key: string,
  value: unknown,
  schema: v.GenericSchema<unknown, T>,
  example: string,
): T {
  const result = v.safeParse(schema, value, { abortEarly: true });
  if (result.success) return result.output;
  const [{ message, input }] = result.issues;
  throw new WhatifError('USAGE', `${key} takes ${message}, not ${describe(input)}`, {
    hint: `Write it like: ${key} = ${example}`,
  });
}

const textSchema = (expected: string): v.GenericSchema<string> =>
  v.pipe(v.string(expected), v.nonEmpty(expected), v.excludes('\0', expected));

export const readList = (key: string, value: unknown, label: string): string[] =>
  checked(
    key,
    value,
    v.array(textSchema('strings in its list'), 'a list of strings'),
    `["${label}"]`,
  );

function readText(name: OptionName, value: unknown, label: string): string {
  const choices = name === 'format' ? REPORT_FORMATS : optionNamed(name).choices;
  if (choices) {
    const schema = v.picklist(choices, `one of ${choices.join(', ')}`);
    return checked(name, value, schema, `"${choices[0]}"`);
  }
  if (typeof value === 'number' && NUMBER_LABELS.includes(label)) return String(value);
  return checked(name, value, textSchema('a string'), `"${label === 'DURATION' ? '30s' : label}"`);
}

/** Finds now what the run would find later, when the file and the line are no longer known. */
async function check(name: OptionName, text: string, label: string): Promise<void> {
  if (label === 'DURATION') parseDuration(text, name);
  if (label === 'GLOB') pathMatcher([text], '/');
  if (name === 'allow-host')
    (await import('../sandbox/network/rules.js')).parseRule(text, '--allow-host');
  if (name === 'share' && isPeer(text))
    (await import('../sandbox/network/rules.js')).parseRule(text, '--share');
  if (name === 'exit-code') (await import('../check/checker.js')).parseStatus(text);
}

/** Throws a WhatifError that does not name the file. */
export async function readValue(name: OptionName, value: unknown, home: string): Promise<Value> {
  const { value: label, repeatable } = optionNamed(name);
  if (label === undefined) return checked(name, value, v.boolean('true or false'), 'true');
  const texts = repeatable ? readList(name, value, label) : [readText(name, value, label)];
  for (const text of texts) await check(name, text, label);
  const expanded = texts.map((text) => expandHome(name, text, home));
  return repeatable ? expanded : expanded.join('');
}
