// A --name belongs to a git work tree.
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { user } from '../helpers/users.js';

const test = playAs(tap, [user]);

function twoProjects(f) {
  f.sh('git init -q; mkdir sub; git init -q ../other');
  return { other: { cwd: `${f.home}/other` }, outside: { cwd: f.home } };
}
const labels = (f, options) =>
  JSON.parse(f.must(['list', '--json'], options).stdout).sandboxes.map(({ id }) => id);

for (const backend of ['overlay', 'clone']) {
  test(`each work tree has its own, on the ${backend}`, (t, f) => {
    const { other, outside } = twoProjects(f);
    const fix = ['--backend', backend, '--name', 'fix'];
    f.must([...fix, 'touch first']);
    t.matchStrict(f.whatif(['commit', 'fix'], other), {
      status: 2,
      stderr: /no sandbox fix in this git work tree.*the id: \w+ in \S+project/s,
    });
    t.match(f.must(['summary', 'fix'], outside).stdout, 'first');

    f.must([...fix, 'touch second'], other);
    t.matchStrict(f.whatif(['commit', 'fix'], outside), { status: 2, stderr: /several projects/ });
    const [own, foreign] = labels(f, other);
    t.equal(own, 'fix');
    t.match(f.must(['summary', foreign], other).stdout, 'first', 'list gives what works there');

    f.must(['commit', 'fix'], other);
    t.strictSame([f.exists('first'), f.exists('../other/second')], [false, true]);
    f.must(['commit', 'fix'], { cwd: f.path('sub') });
    t.ok(f.exists('first'));
  });
}

test('a name from an older store belongs to where it ran, and an id to nowhere', (t, f) => {
  const { other } = twoProjects(f);
  f.must(['--name', 'fix', 'touch first']);
  f.sh(`cd ${f.store}/sandboxes; mv fix@* fix`);
  f.must(['--name', 'fix', 'touch second'], other);
  f.must(['--name', 'fix', 'touch third']);
  t.strictSame(f.summary('fix'), ['first (added)', 'third (added)']);

  const id = f.keep('touch fourth').split('/').at(-1);
  t.match(f.must(['summary', id], other).stdout, 'fourth');
});

test('a damaged one is discarded by its name, or as it is listed', (t, f) => {
  const { other } = twoProjects(f);
  f.must(['--name', 'fix', 'touch first']);
  f.must(['--name', 'fix', 'touch second'], other);
  f.sh(`for state in ${f.store}/sandboxes/*/sandbox.json; do echo '{' > $state; done`);
  f.must(['discard', 'fix']);
  f.must(['discard', f.sh(`ls ${f.store}/sandboxes`).trim()]);
  t.equal(f.sh(`ls ${f.store}/sandboxes`), '');
});
