// Turns a value of a configuration file into what its option would give on the command line.
import { parseDuration } from '../base/duration.js';
import { WhatifError } from '../base/errors.js';
import { pathMatcher } from '../tree/globs.js';
import { type OptionName, optionNamed, REPORT_FORMATS } from '../sandbox/options/all.js';
import { expandHome } from './home.js';
import { isTable } from './toml.js';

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

function refuse(key: string, expected: string, value: unknown, example: string): never {
  throw new WhatifError('USAGE', `${key} takes ${expected}, not ${describe(value)}`, {
    hint: `Write it like: ${key} = ${example}`,
  });
}

const isText = (value: unknown): value is string =>
  typeof value === 'string' && value !== '' && !value.includes('\0');

export function readList(key: string, value: unknown, label: string): string[] {
  const example = `["${label}"]`;
  if (!Array.isArray(value)) refuse(key, 'a list of strings', value, example);
  return value.map((item: unknown) =>
    isText(item) ? item : refuse(key, 'strings in its list', item, example),
  );
}

function readText(name: OptionName, value: unknown, label: string): string {
  const choices = name === 'format' ? REPORT_FORMATS : optionNamed(name).choices;
  const text = typeof value === 'number' && NUMBER_LABELS.includes(label) ? String(value) : value;
  if (choices && !choices.some((choice) => choice === text))
    refuse(name, `one of ${choices.join(', ')}`, value, `"${choices[0]}"`);
  if (!isText(text)) refuse(name, 'a string', value, `"${label === 'DURATION' ? '30s' : label}"`);
  return text;
}

/** Finds now what the run would find later, when the file and the line are no longer known. */
async function check(name: OptionName, text: string, label: string): Promise<void> {
  if (label === 'DURATION') parseDuration(text, name);
  if (label === 'GLOB') pathMatcher([text], '/');
  if (name === 'allow-host')
    new (await import('../sandbox/network/allow-list.js')).AllowList([text]);
  if (name === 'exit-code') (await import('../check/checker.js')).parseStatus(text);
}

/** Throws a WhatifError that does not name the file. */
export async function readValue(name: OptionName, value: unknown, home: string): Promise<Value> {
  const { value: label, repeatable } = optionNamed(name);
  if (label === undefined)
    return typeof value === 'boolean' ? value : refuse(name, 'true or false', value, 'true');
  const texts = repeatable ? readList(name, value, label) : [readText(name, value, label)];
  for (const text of texts) await check(name, text, label);
  const expanded = texts.map((text) => expandHome(name, text, home));
  return repeatable ? expanded : expanded.join('');
}
