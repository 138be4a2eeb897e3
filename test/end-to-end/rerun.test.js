// The keys that the review has at a conflict: r, and m where the bytes agree.
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { user } from '../helpers/users.js';
import { QUESTION, review } from '../review/keys.js';

const test = playAs(tap, [user]);
const ADD = 'echo $(($(cat n) + 1)) > n';

test('r runs the command again on the host as it is now', async (t, f) => {
  f.sh('echo 0 > n');
  const terminal = await review(t, f, [ADD]);
  t.notMatch(terminal.text, '[r]erun');
  f.sh('echo 10 > n');
  await terminal.shows('[r]erun');
  await terminal.shows(QUESTION);
  terminal.type('r');
  await terminal.shows('Running it again');
  await terminal.shows(QUESTION);
  terminal.type('y');
  t.equal((await terminal.ended).exitCode, 0);
  t.strictSame([f.read('n'), f.sh('ls $WHATIF_HOME/sandboxes')], ['11\n', '']);
});

test('a kept sandbox is run again with its name, directory and limits, after a question', async (t, f) => {
  f.sh('git init -q; mkdir sub; echo 0 > sub/n; echo secret > hidden');
  const inSub = { cwd: f.path('sub') };
  f.must(['--name', 'box', '--frozen', '--hide', '../hidden', 'touch earlier'], inSub);
  f.must(['--name', 'box', `${ADD}; cat ../hidden > seen || :`], inSub);
  f.sh('echo 10 > sub/n');
  const terminal = await review(t, f, ['review', 'box']);
  for (const [key, text] of [
    ['r', 'Discard all of it, and run only that? [y/N] '],
    ['n', QUESTION],
    ['r', '[y/N] '],
    ['y', QUESTION],
  ]) {
    terminal.type(key);
    await terminal.shows(text);
  }
  terminal.type('k');
  await terminal.ended;
  f.must(['commit', 'box']);
  t.equal(f.sh('cd sub; ls; cat n seen'), 'n\nseen\n11\n');
});

test('m can take the same bytes for one update', async (t, f) => {
  f.sh('echo 0 > n');
  const box = f.keep(`${ADD}; touch other`);
  f.sh(ADD);
  const terminal = await review(t, f, ['review', box]);
  terminal.type('m');
  await terminal.shows('Count that as one update? [y/N] ');
  terminal.type('y');
  await terminal.shows(QUESTION);
  terminal.type('y');
  t.equal((await terminal.ended).exitCode, 0);
  t.equal(f.sh('ls; cat n'), 'n\nother\n1\n');
});
