import { spawnSync } from 'node:child_process';
import fc from 'fast-check';
import tap from 'tap';
import { attempt } from '#src/base/errors.js';
import { compileFilters } from '#src/tree/filters.js';
import { grepPattern } from '#src/tree/grep.js';
import { patternTest } from '#src/tree/patterns.js';

const PATHS = [
  '/p/a.c',
  '/p/aac',
  '/p/a+',
  '/p/(x)',
  '/p/x|y',
  '/p/b{2}',
  '/p/bb',
  '/p/dir/a.c',
  '/p/7',
  '/p/a*',
  '/p/^$',
  '/p/]',
  '/p/back\\slash',
  '/q/a.c',
];
const matching = async (filters, key) => {
  const matches = (await compileFilters(filters, '/p'))[key];
  return PATHS.filter((path) => matches({ path, kind: 'added', after: { type: 'file' } }));
};

tap.test('-E and -I read a pattern as grep does', async (t) => {
  for (const pattern of [
    'a.c',
    'a\\.c$',
    'a+',
    'a\\+c',
    '(x)',
    'x|y',
    '7\\|bb',
    'b{2}',
    'b\\{2\\}',
    '\\(b\\)\\1',
    '[[:digit:]]',
    '[]]',
    '[\\]',
    '*',
    '/^',
    '\\<dir\\>',
    '^/q',
  ]) {
    const wanted = spawnSync('grep', ['-e', pattern], { input: PATHS.join('\n'), encoding: 'utf8' })
      .stdout.split('\n')
      .filter(Boolean);
    t.strictSame(await matching({ exclude: [pattern] }, 'unwanted'), wanted, pattern);
  }
});

tap.test('RE2 reads a pattern as V8 does', async (t) => {
  const parts = String.raw`a b é / . * \+ \? \{2\} \{,1\} \(a\|b/\) \| ^ $ \< \> \b \B \w \W \s \S [^a] [a-c\] [[:alpha:]] [[:space:]-] [[:print:]] [[:punct:]]`;
  const anyOf = (items) => fc.array(fc.constantFrom(...items), { maxLength: 5 });
  const paths = fc.sample(anyOf([...'aab/é \n\xa0\\-😀', '\udce9']), { seed: 1, numRuns: 60 });
  const texts = paths.map((path) => path.join(''));
  for (const tokens of fc.sample(anyOf(parts.split(' ')), { seed: 1, numRuns: 300 })) {
    const pattern = tokens.join('');
    const expression = attempt(() => grepPattern(pattern));
    // V8 finds \B in the middle of a surrogate pair.
    const fair = texts.filter((text) => !pattern.includes('\\B') || !text.includes('😀'));
    if (!expression) continue;
    const expected = fair.filter((text) => expression.test(text));
    t.strictSame(fair.filter(patternTest(pattern)), expected, pattern);
  }
});

// With backtracking, these would never end.
tap.test('a pattern with nested repeats is decided, or else refused', async (t) => {
  const long = `/p/${'a'.repeat(200)}`;
  for (const pattern of ['\\(a*\\)*b', '\\(a\\|a\\)*b', `${'.*a'.repeat(40)}b\\>`]) {
    t.equal(patternTest(pattern)(long), false);
    t.equal(patternTest(pattern)(`${long}b`), true);
  }
  const refusal = { code: 'USAGE', message: /takes too long to match \/p\/a/ };
  t.throws(() => patternTest('\\(a*\\)*\\1b')(long), refusal);
  t.throws(() => patternTest('a'.repeat(40_000)), { message: /^.{20,80} it is too long$/ });
});

tap.test('globs are read as in .gitignore, from the current directory', async (t) => {
  t.strictSame(await matching({ only: ['/a.c'] }, 'wanted'), ['/p/a.c']);
  t.strictSame(await matching({ only: ['dir/'] }, 'wanted'), ['/p/dir/a.c']);
  t.strictSame(await matching({ only: ['../q'] }, 'wanted'), ['/q/a.c']);
});
