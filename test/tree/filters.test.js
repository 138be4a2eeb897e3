import { spawnSync } from 'node:child_process';
import tap from 'tap';
import { compileFilters } from '#src/tree/filters.js';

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

tap.test('globs are read as in .gitignore, from the current directory', async (t) => {
  t.strictSame(await matching({ only: ['/a.c'] }, 'wanted'), ['/p/a.c']);
  t.strictSame(await matching({ only: ['dir/'] }, 'wanted'), ['/p/dir/a.c']);
  t.strictSame(await matching({ only: ['../q'] }, 'wanted'), ['/q/a.c']);
});
