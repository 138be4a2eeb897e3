import tap from 'tap';
import { playAs } from '../helpers/fixture.js';

const test = playAs(tap);
const list = (f) => JSON.parse(f.must(['list', '--json']).stdout);

test('commits are taken back one after the other, or by id', (t, f) => {
  f.sh('echo 0 > a');
  for (const line of ['echo 1 > a', 'echo 2 > a', 'touch b', 'echo 3 > a']) f.must(['-y', line]);
  f.must(['undo', list(f).commits[1].id]);
  t.strictSame([f.exists('b'), f.read('a')], [false, '3\n']);
  t.strictSame(
    [1, 2, 3].map(() => (f.must(['undo']), f.read('a'))),
    ['2\n', '1\n', '0\n'],
  );
  t.matchStrict(f.whatif(['undo']), { status: 1, stderr: /no commit to undo/ });
});

test('later work is a conflict, and what --force overwrites can be brought back', (t, f) => {
  f.sh('echo old > a');
  f.must(['-y', 'echo new > a; mkdir d']);
  f.sh('echo later > a; echo later > d/f');
  const later = f.tree();
  t.matchStrict(f.whatif(['undo']), {
    status: 1,
    stderr: /\/a: changed on the host\n.*\/d\/f: created on the host/,
  });
  t.strictSame(f.tree(), later);
  const { commit: id } = JSON.parse(f.must(['undo', '--force', '--json']).stdout);
  t.strictSame([f.read('a'), f.exists('d')], ['old\n', false]);
  f.must(['undo', id]);
  t.strictSame(f.tree(), later);
});

test('a hard link that was committed apart from its file is no conflict', (t, f) => {
  f.must(['--name', 'box', 'echo 1 > a; ln a b']);
  for (const words of [['commit', 'box', '--', 'a'], ['commit', 'box'], ['undo'], ['undo']])
    f.must(words);
  t.strictSame(Object.keys(f.tree()), ['.']);
});

test('a deleted tree is kept by renaming', (t, f) => {
  f.sh('mkdir d; echo x > d/f');
  const inode = f.sh('ls -i d/f');
  f.must(['-y', 'rm -r d']);
  f.must(['undo']);
  t.equal(f.sh('ls -i d/f'), inode);
});

test('--no-undo keeps nothing, and a bare undo does not reach past it', (t, f) => {
  f.sh('echo marker > a');
  f.must(['-y', 'touch first']);
  f.must(['-y', '--no-undo', 'rm a']);
  t.equal(f.exec(['grep', '-r', '^marker$', f.store]).status, 1);
  t.matchStrict(f.whatif(['undo']), { status: 1, stderr: /--no-undo/ });
  t.ok(f.exists('first'));
});

test('a commit that holds much space says so', (t, f) => {
  f.sh('head -c 101000000 /dev/zero > big');
  t.match(f.must(['-y', 'rm big']).stderr, /101 MB/);
});

test('gc removes only what it is asked to', (t, f) => {
  f.must(['-y', 'touch a']);
  f.keep('touch b');
  const counts = () => [list(f).sandboxes.length, list(f).commits.length];
  for (const flags of [[], ['--older-than', '1h'], ['--all', '--dry-run']])
    f.must(['gc', ...flags]);
  t.strictSame(counts(), [1, 1]);
  f.must(['gc', '--all']);
  t.strictSame(counts(), [0, 0]);
  t.ok(f.exists('a'));
});

test('--dry-run prints the plan with its findings, and does nothing', (t, f) => {
  f.sh('echo old > a; mkdir d; touch d/f');
  const box = f.keep('echo new > a; rm -r d; touch b');
  const before = f.tree();
  const plan = () => f.whatif(['commit', '--dry-run', box]).stdout.replaceAll(`${f.project}/`, '');
  t.equal(plan(), 'What if: delete d with 1 entry in it\nWhat if: replace a\nWhat if: create b\n');
  t.strictSame(f.tree(), before);
  f.sh('echo host > a');
  t.match(plan(), 'What if: conflict at a: changed on the host');
});

test('a commit never removes its own store', (t, f) => {
  const options = { env: { WHATIF_HOME: '' } };
  f.sh('mkdir -p ~/.local/share; echo x > ~/.local/share/f');
  f.must(['-y', 'rm -rf ~/.local'], options);
  t.strictSame(
    [f.exists('../.local/share'), f.exists('../.local/state/whatif/format-3')],
    [false, true],
  );
  f.must(['undo'], options);
  t.equal(f.read('../.local/share/f'), 'x\n');
});

test('nor does it move it', (t, f) => {
  const options = { env: { WHATIF_HOME: '' } };
  f.sh('mkdir -p ~/.local/share; echo x > ~/.local/share/f');
  f.whatif(['-y', 'mv ~/.local ~/moved'], options);
  t.strictSame(['../moved/state/whatif', '../.local/state/whatif/format-3'].map(f.exists), [
    false,
    true,
  ]);
  t.equal(f.sh('cat $(find ~ -path "*/share/f" ! -path "*/whatif/*")'), 'x\n');
});
