import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import fc from 'fast-check';
import tap from 'tap';
import { IgnoreRules } from '#src/tree/gitignore.js';
import { pathMatcher } from '#src/tree/globs.js';
import { needsProgram } from '../helpers/users.js';

const NAMES = ['a', 'ab', 'ba', 'abab', '*'];
const deeper = (paths) => paths.flatMap((path) => NAMES.map((name) => `${path}/${name}`));
const PATHS = [NAMES, deeper(NAMES), deeper(deeper(NAMES))].flat();
const PARTS = String.raw`a ab * ** ** a* *a *a*b a?b* [ab] [!a]* [a-b]a [[:alpha:]]b \*`.split(' ');

const anyLine = fc
  .tuple(
    fc.constantFrom('', '', '!'),
    fc.constantFrom('', '/'),
    fc.array(fc.constantFrom(...PARTS), { minLength: 1, maxLength: 4 }),
    fc.constantFrom('', '', '/', ' '),
  )
  .map(([not, start, parts, end]) => not + start + parts.join('/') + end);

tap.test('globs match what git ignores', { skip: needsProgram('git') }, async (t) => {
  const cwd = t.testdir();
  const git = (words, input) => spawnSync('git', words, { cwd, input, encoding: 'utf8' }).stdout;
  git(['init', '-q']);
  for (const lines of fc.sample(fc.array(anyLine, { minLength: 1, maxLength: 3 }), {
    seed: 1,
    numRuns: 150,
  })) {
    writeFileSync(`${cwd}/.gitignore`, lines.join('\n'));
    const rules = new IgnoreRules();
    for (const line of lines) rules.add(line.replace(/^!/, ''), line.startsWith('!'));
    t.strictSame(
      PATHS.filter((path) => rules.matches(path, false)),
      git(['check-ignore', '--no-index', '--stdin'], PATHS.join('\n')).split('\n').slice(0, -1),
      lines.join(', '),
    );
  }
});

// With backtracking, these would never end.
tap.test('many wildcards are decided on a deep path and a long name', async (t) => {
  const matches = pathMatcher([`${'**/a/'.repeat(40)}b`, `${'*a'.repeat(40)}b`], '/p');
  for (const start of [`/p/${'a/'.repeat(200)}`, `/p/${'a'.repeat(200)}`]) {
    t.equal(matches(`${start}b`, false), true);
    t.equal(matches(`${start}c`, false), false);
  }
});

tap.test('a path tries only the rules that begin or end as it does', async (t) => {
  const numbers = Array.from({ length: 500 }, (_, number) => number);
  const globs = numbers.flatMap((n) => [`d/f${n}`, `*.x${n}`, `d/e${n}/**`, `d/**/g${n}`]);
  const matches = pathMatcher([...globs, '!d/f7'], '/p');
  const { test } = RegExp.prototype;
  let count = 0;
  RegExp.prototype.test = function (text) {
    count += 1;
    return test.call(this, text);
  };
  const found = ['d/f6', 'd/f7', 'a.x9', 'a.y9', 'd/e5/a', 'd/g3', 'g3'].filter((name) =>
    matches(`/p/${name}`, false),
  );
  RegExp.prototype.test = test;
  t.strictSame(found, ['d/f6', 'a.x9', 'd/e5/a', 'd/g3']);
  t.ok(count < 100, `${count} tries`);
});

tap.test('a glob that could match nothing, or is too long, is refused', async (t) => {
  for (const glob of ['a[', 'a\\', '[z-a]', '[[:none:]]'])
    t.throws(() => pathMatcher([glob], '/p'), { code: 'USAGE', message: /bad glob/ });
  t.throws(() => pathMatcher(['a'.repeat(5000)], '/p'), { message: /^.{20,80} is too long$/ });
});
