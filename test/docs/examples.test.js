// Runs the examples in the README and docs/, as an ordinary user with no terminal and no network.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { transformSync } from 'esbuild';
import tap from 'tap';
import { parse } from 'yaml';
import { playAs } from '../helpers/fixture.js';
import { install } from '../helpers/installed.js';
import { isRoot, user } from '../helpers/users.js';
import { fences, pages } from './pages.js';

const test = playAs(tap, [user]);

function play(t, f, words, env = {}) {
  install(f);
  if (isRoot) f.prefix = ['unshare', '--net'];
  const { status, stdout, stderr } = f.exec(words, { stdio: ['ignore', 'pipe', 'pipe'], env });
  t.equal(status, 0, 'exits 0', { stdout, stderr });
}

for (const page of pages) {
  const script = fences(page, 'sh').join('\n');
  if (script) test(`the shell examples of ${page}`, (t, f) => play(t, f, ['bash', '-exc', script]));

  fences(page, 'js').forEach((example, index) =>
    test(`JavaScript example ${index + 1} of ${page}`, (t, f) => {
      const file = join(f.home, /\brequire\(/.test(example) ? 'example.cjs' : 'example.mjs');
      // Node 20 has no `await using`.
      writeFileSync(file, transformSync(example, { target: `node${process.versions.node}` }).code);
      play(t, f, [process.execPath, file]);
    }),
  );
}

// The lines of each CI recipe that use whatif, in a project like the one that they assume.
const RECIPES = {
  'GitHub Actions': [
    (recipe) => recipe.jobs?.check.steps.map(({ run }) => run),
    'summary.md',
    '## whatif check passed',
  ],
  'GitLab CI': [(recipe) => recipe['whatif-check']?.script, 'whatif.xml', 'failures="0"'],
};

for (const [name, [linesOf, report, content]] of Object.entries(RECIPES)) {
  test(`the recipe for ${name}`, (t, f) => {
    const lines = fences('docs/ci.md', 'yaml')
      .flatMap((text) => linesOf(parse(text)) ?? [])
      .filter((line) => line?.includes('whatif'));
    f.sh(
      `echo '{ "scripts": { "build": "mkdir -p dist && node -p 1 > dist/app.js" } }' > package.json`,
    );
    play(t, f, ['bash', '-exc', lines.join('\n')], { GITHUB_STEP_SUMMARY: f.path(report) });
    t.matchStrict(f.read(report), content);
  });
}
