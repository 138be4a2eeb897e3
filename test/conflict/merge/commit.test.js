import tap from 'tap';
import { during } from '../../helpers/during.js';
import { playAs } from '../../helpers/fixture.js';
import { user } from '../../helpers/users.js';

const test = playAs(tap, [user]);
const edit = (line, word, name = 'f') => `sed -i ${line}s/.*/${word}/ ${name}`;
const words = (f, name = 'f') => f.sh(`grep '[a-z]' ${name} | xargs`).trim();

for (const backend of ['overlay', 'clone']) {
  test(`on the ${backend}, --merge keeps both edits, and an undo the host's`, (t, f) => {
    f.sh('seq 20 > f');
    const box = f.keep(edit(2, 'theirs'), ['--backend', backend]);
    f.sh(`${edit(18, 'mine')}; chmod 600 f`);
    t.matchStrict(f.whatif(['commit', box]), { status: 1, stderr: '--merge' });
    f.must(['commit', '--merge', box]);
    t.strictSame([words(f), f.sh('stat -c %a f')], ['theirs mine', '600\n']);
    f.must(['undo']);
    t.equal(words(f), 'mine');
  });

  test(`on the ${backend}, git has the base of an edit during the run`, async (t, f) => {
    f.sh(
      'git init -q; seq 20 > f; seq 20 > dirty; touch -d 2001-01-01 f; git add .; git commit -qm one',
    );
    const flags = ['-y', '--merge', '--backend', backend];
    const merged = await during(f, flags, edit(2, 'theirs'), edit(18, 'mine'), ':');
    t.strictSame([merged.status, words(f)], [0, 'theirs mine'], merged.stderr);

    f.sh(edit(10, 'unstaged', 'dirty'));
    const refused = await during(f, flags, edit(2, 'theirs', 'dirty'), 'seq 21 > dirty', ':');
    t.matchStrict(refused, { status: 125, stderr: /not merged: it is not certain which version/ });
  });
}

test('what cannot be merged is named with the reason, and nothing is committed', (t, f) => {
  f.sh(`seq 20 > f; seq 20 > overlap; printf '1\\n\\0\\n3\\n' > binary; seq 200000 > large
    git init -q -b main; git add overlap; git commit -qm one`);
  const editAll = (line, word) =>
    ['f', 'binary', 'large'].map((name) => edit(line, word, name)).join(';');
  const box = f.keep(
    `${editAll(1, 'theirs')}; ${edit(5, 'theirs', 'overlap')}; git commit -qam theirs`,
  );
  f.sh(`${editAll(3, 'mine')}; ${edit(5, 'mine', 'overlap')}; git commit -qam mine`);
  const before = f.tree();
  const { status, stderr } = f.whatif(['commit', '--merge', box]);
  t.equal(status, 1);
  t.match(stderr, /overlap: .*not merged: both changed the same lines/);
  t.match(stderr, /binary: .*not merged: it is not text/);
  t.match(stderr, /large: .*not merged: it is over the limit of 1.0 MB for a merge/);
  t.match(stderr, /heads\/main: branch 'main' has diverged.*the commits of the two sides overlap/);
  t.notMatch(stderr, /\/f: /);
  t.strictSame(f.tree(), before);
});

test('-L warns when a layer hides an edit, and merges the layers with --merge', (t, f) => {
  f.sh('seq 20 > f');
  for (const [name, line] of [
    ['a', 2],
    ['b', 10],
    ['c', 18],
    ['d', 2],
  ])
    f.must(['--name', name, edit(line, name)]);
  const show = "grep '[a-z]' f | xargs";
  t.matchStrict(f.must(['--dry-run', '-L', 'a:b', show]), {
    stdout: /^a\n/,
    stderr: /hides a lower one's change of .*\/f/,
  });
  t.match(
    f.whatif(['--merge', '-y', '-L', 'a:d', 'true']).stderr,
    /cannot be merged.*\n.*same lines/,
  );
  t.match(f.must(['--merge', '-y', '-L', 'a:b:c', show]).stdout, /^a b c\n/);
  t.equal(words(f), 'a b c');
});
