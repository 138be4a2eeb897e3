// An ordinary user among other people's files.
import tap from 'tap';
import { assertFaithful, assertScriptFaithful } from '../helpers/faithful.js';
import { playAs } from '../helpers/fixture.js';
import { needsMounts, privateMounts, tmpfs } from '../helpers/mounts.js';
import { needsOverlay, needsProgram, STRANGER, user } from '../helpers/users.js';

const test = playAs(tap, [user], needsMounts);
const EDITS = ['sh', '-ec', 'echo more >> sub/a; echo new > sub/new; mkdir made; mv sub moved'];

test('what may not be written on the host may not be written inside', (t, f) => {
  f.asRoot(
    'mkdir theirs; echo x > theirs/f; echo secret > theirs/s; chmod 600 theirs/s; mkdir -m 1777 sticky; touch sticky/f',
  );
  const line =
    'for c in "touch theirs/new" "rm -f theirs/f" "cp /dev/null theirs/f" "cat theirs/s" "chmod 777 theirs" "rm -f sticky/f" "test -w /etc" "test -w /"; do $c 2> /dev/null && echo "$c"; done; :';
  t.equal(f.sh(line), '');
  t.matchStrict(f.must(['--dry-run', line]), { stdout: /^$/ });
});

test("a project below root's directories", (t, f) => {
  f.asRoot('mkdir -p ../srv/apps/mine; chown $OWNER ../srv/apps/mine');
  f.project = `${f.home}/srv/apps/mine`;
  assertFaithful(t, f, {
    setUp: () => f.sh('rm -rf ./*; mkdir sub; echo a > sub/a'),
    words: EDITS,
  });
});

test('a project of a supplementary group', (t, f) => {
  const setUp = () =>
    f.asRoot(
      `rm -rf ./*; mkdir sub; echo a > sub/a; chown -R ${STRANGER.uid}:${STRANGER.group} .; chmod -R g+w .; chmod g+s . sub`,
    );
  assertFaithful(t, f, { setUp, words: EDITS });
});

test("a colleague's group-writable file", (t, f) => {
  const setUp = () =>
    f.asRoot(
      `rm -rf ./*; mkdir sub; echo a > sub/a; chown -R 77:${STRANGER.group} sub; chmod -R g+w sub; chmod g+s sub`,
    );
  // Only its owner could give the file its old mtime back.
  assertFaithful(t, f, {
    setUp,
    words: ['sh', '-ec', 'echo more >> sub/a; echo new > sub/new'],
    look: { times: false },
  });
});

test('/var/tmp', (t, f) => {
  f.must(['--dry-run', 'd=$(mktemp -d /var/tmp/whatif-test.XXXXXX); touch $d/f']);
  t.equal(f.sh('ls /var/tmp | grep whatif-test || :'), '');
});

test('dot files stay changeable with a drive mounted in the home', async (t, f) => {
  await privateMounts(t, f);
  f.asRoot(tmpfs('../drive'));
  const setUp = () =>
    f.sh(
      'cd; rm -rf .profile .old .new docs papers; echo p > .profile; touch .old; mkdir docs; touch docs/f',
    );
  assertFaithful(t, f, {
    setUp,
    words: [
      'sh',
      '-ec',
      'cd; sed -i s/p/q/ .profile; mv .old .new; mv docs papers; ls -A . papers',
    ],
    top: f.home,
  });
});

test('a home in which files come and go, with a drive mounted in it', async (t, f) => {
  await privateMounts(t, f);
  f.asRoot(tmpfs('../drive'));
  const churn = f.spawn([
    'sh',
    '-c',
    'cd; n=0; until [ -e stop ]; do n=$((n + 1)); mkdir d$n; touch f$n; rm -rf d$((n - 3)) f$((n - 3)); done',
  ]);
  for (let round = 0; round < 8; round++)
    t.matchStrict(f.whatif(['--dry-run', 'touch a']), {
      stdout: /^[^\n]*\/a \(added\)\n$/,
      stderr: /^$/,
    });
  f.sh('touch ../stop');
  await churn.ended;
});

playAs(
  tap,
  [user],
  (who) => needsOverlay(who) || needsProgram('python3') || needsProgram('git'),
)('directories can be renamed and exchanged', (t, f) => {
  const exchange =
    'import ctypes, sys; sys.exit(ctypes.CDLL(None).renameat2(-100, b"a", -100, b"b", 2))';
  assertScriptFaithful(
    t,
    f,
    'mkdir a b c; echo 1 > a/1; echo 2 > b/2; echo 3 > c/3',
    `python3 -c '${exchange}'; python3 -c 'import os; os.rename("c", "a/c")'; ls -R`,
  );
  f.sh('git init -q; git add .; git commit -qm start');
  f.must(['-y', 'git mv a src']);
  t.equal(f.sh('git status --short'), 'R  a/1 -> src/1\n');
});
