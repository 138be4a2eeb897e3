import { resolve } from 'node:path';
import tap from 'tap';
import { helpFor, optionSections } from '#src/cli/help.js';
import { flagOf, OPTIONS } from '#src/sandbox/options/all.js';
import { parse } from '#src/cli/parse.js';
import { COMMON, SUBCOMMANDS } from '#src/cli/subcommands.js';
import { lastingSettings, RUN_OPTION_ROWS, settingsFrom } from '#src/sandbox/options/run.js';
import { readCall } from '#src/library/arguments.js';

/** A value as it is typed, and the setting that it makes. */
function sample({ value, type, choices, repeatable }) {
  if (value === undefined) return { words: [], expected: true };
  if (type === 'duration') return { words: ['1m30s'], expected: 90_000 };
  const word = choices?.at(-1) ?? 'x';
  return { words: [word], expected: repeatable ? [word] : word };
}

tap.test('each row of the table reaches the parser, the help and the library', async (t) => {
  for (const { name, setting, definition } of RUN_OPTION_ROWS) {
    const { words, expected } = sample(definition);
    const settings = { [setting]: expected };
    for (const subcommand of [[], ['check'], ['explore']])
      t.strictSame(settingsFrom(parse([...subcommand, flagOf(name), ...words]).given), settings);
    t.matchStrict(helpFor('run', true).join('\n'), flagOf(name));

    const call = (options) => () => readCall(['true', options]).options;
    if (definition.inLibrary) {
      t.strictSame(call(settings)(), settings);
      t.throws(call({ [setting]: {} }), { code: 'USAGE', message: `${setting} must be` });
    } else {
      t.throws(call(settings), { code: 'USAGE', message: 'unknown option' });
    }
  }
  t.throws(() => settingsFrom({ timeout: 'soon' }), { message: '--timeout takes a duration' });
});

tap.test('no letter means two options, and --help lists each option once', async (t) => {
  const letters = Object.values(OPTIONS).flatMap(({ short }) => short ?? []);
  t.strictSame(letters, [...new Set(letters)]);
  for (const [name, { options }] of Object.entries(SUBCOMMANDS)) {
    const listed = optionSections(name).flatMap((section) => section.options);
    t.strictSame(listed.sort(), [...options, ...COMMON].sort(), name);
  }
  t.ok(optionSections('run').every(({ options }) => options.length < 10));
});

tap.test('a later run keeps the settings, with absolute paths, but not the limits', async (t) => {
  const settings = { noNetwork: true, hide: ['a'], scope: '..', timeout: 5, trace: 'log' };
  t.strictSame(lastingSettings(settings, resolve('/p/q')), {
    noNetwork: true,
    hide: [resolve('/p/q/a')],
    scope: resolve('/p'),
  });
});
