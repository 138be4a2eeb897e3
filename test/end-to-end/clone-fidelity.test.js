// What a clone must carry, and what a run in it must give back.
import tap from 'tap';
import {
  asRoot,
  asUser,
  CLONE,
  isLinux,
  lockedDown,
  needsFence,
  needsPosix,
  playOn,
  withoutHelper,
} from '../backends/clone/machines.js';
import { assertScriptFaithful } from '../helpers/faithful.js';
import { privateMounts, tmpfs } from '../helpers/mounts.js';
import { needsLinux, needsOverlay, needsProgram, needsRoot, user } from '../helpers/users.js';

const test = playOn(tap, [asUser, withoutHelper], needsPosix);
const faithful = (t, f, setUp, run, look = {}) =>
  assertScriptFaithful(t, f, setUp, run, { flags: CLONE, look });

test('modes, times, links and special files', (t, f) => {
  const setUp =
    'mkdir -p d/ro; echo x > d/ro/f; echo a > a; ln a d/b; echo c > c; ln c e; ln -s d/ro link; ln -s gone dangling; mkfifo pipe; chmod 751 a; touch -t 200102030405 a c d/ro/f d/ro; chmod 555 d/ro';
  const look = 'ls -ln a c d/ro/f; ls -ldn d/ro | cut -c1-10; test -p pipe; readlink link dangling';
  const lines = faithful(
    t,
    f,
    setUp,
    `${look}; echo more >> a; cat d/b; rm e; echo c > e; ln c third; chmod 700 d; rm pipe; mkfifo tube`,
  );
  t.strictSame(
    lines.map((line) => line.split(' ')[0]),
    ['a', 'd', 'd/b', 'e', 'pipe', 'third', 'tube'],
  );
});

test('every change of type', (t, f) => {
  faithful(
    t,
    f,
    'echo f > f1; echo f > f2; mkdir d1 d2 real; echo x > d1/x; echo x > d2/x; ln -s real l1; ln -s real l2',
    'rm -r f1 f2 d1 d2 l1 l2; mkdir f1 l1; echo n > l1/r; ln -s real f2; ln -s real d1; echo f > d2; echo f > l2',
  );
});

test(
  'names that are not UTF-8',
  (t, f) => {
    faithful(
      t,
      f,
      'mkdir "$(printf "d\\377")"; echo x > "$(printf "d\\377/caf\\351")"; echo y > ./-rf',
      'cat d*/caf* ./-rf; for f in d*/caf*; do echo more >> "$f"; done',
    );
  },
  needsLinux(),
);

test(
  'an edited file keeps its extended attributes, and a sparse one its holes',
  (t, f) => {
    const setUp = 'echo x > tagged; setfattr -n user.tag -v kept tagged; truncate -s 64M sparse';
    faithful(
      t,
      f,
      setUp,
      'getfattr -d tagged; echo more >> tagged; test $(stat -c %b sparse) -lt 1000',
      { xattrs: true },
    );
  },
  needsLinux() || needsProgram('setfattr'),
);

test('hard links of an earlier run hold in a later one', (t, f) => {
  f.sh('echo a > a');
  f.must([...CLONE, '--name', 'box', 'ln a b; echo n > n; ln n m']);
  t.equal(
    f.must([...CLONE, '--name', 'box', 'echo 2 >> b; echo 2 >> n; cat a m']).stdout,
    'a\n2\nn\n2\n',
  );
  f.must(['commit', 'box']);
  t.matchStrict(f.tree(), { b: /= a$/, n: /= m$/ });
});

test('a hard link out of the scope keeps the old content, which disturbs the run', (t, f) => {
  f.sh('echo old > ../store; ln ../store a');
  t.match(
    f.must([...CLONE, '-y', '--force', 'echo new >> a']).stderr,
    /Disturbed: .*hard\s+links\s+outside\s+the\s+scope/,
  );
  t.strictSame([f.read('../store'), f.read('a')], ['old\n', 'old\nnew\n']);
});

test('what could not be copied is named, and never deleted', (t, f) => {
  f.sh(
    'mkdir -p d/shut; echo s > d/shut/s; echo s > d/secret; echo x > d/x; chmod 000 d/secret d/shut',
  );
  t.match(
    f.must([...CLONE, '--dry-run', 'rm -rf d']).stderr,
    /secret,\s+\S*shut\s+could\s+not\s+be\s+copied/,
  );
  f.must([...CLONE, '--name', 'box', 'rm -rf d']);
  t.strictSame(f.summary('box'), ['d/x (deleted)']);
});

playOn(
  tap,
  [asUser, lockedDown, withoutHelper],
  needsPosix,
)('what the command has closed is still read', (t, f) => {
  f.sh('echo a > a');
  f.must([...CLONE, '--name', 'box', 'mkdir -p v/w; echo s > v/w/s; chmod 000 v/w/s v/w v a']);
  const lines = [
    'a (metadata: mode 644 -> 000)',
    'v (created dir)',
    'v/w (created dir)',
    'v/w/s (added)',
  ];
  t.strictSame(
    f.summary('box').map((line) => line.replace('-> 0)', '-> 000)')),
    lines,
  );
  t.equal(
    f.must([
      ...CLONE,
      '--name',
      'box',
      'ls -ld v | cut -c1-10; chmod 700 v; chmod 700 v/w; chmod 600 v/w/s; cat v/w/s',
    ]).stdout,
    'd---------\ns\n',
  );
});

const onLinux = playOn(tap, isLinux ? [asUser, withoutHelper] : [], needsRoot);

onLinux("another user's files are no change, and stay theirs", (t, f) => {
  f.asRoot('mkdir theirs; echo t > theirs/t; echo o > open; chmod 666 open');
  t.equal(
    f.must([...CLONE, '-y', 'echo x 2> /dev/null > theirs/t || echo refused; echo more >> open'])
      .stdout,
    'refused\n',
  );
  t.matchStrict(f.tree(), { 'open': '100666 0:0 "o\\nmore\\n"', 'theirs/t': '0:0 "t\\n"' });
});

playOn(
  tap,
  isLinux ? [asUser] : [],
  () => needsRoot() || needsFence(),
)("the copies of another user's files show their modes, and refuse what those do", (t, f) => {
  f.asRoot(`mkdir -p theirs/sub; echo t > theirs/t; echo o > own; chown $OWNER theirs/sub
    echo 'echo ran' > script; chmod 744 script`);
  const script = `cp -r theirs script box; stat -c %a box/theirs box/theirs/t box/script
    for try in 'echo > theirs/t' 'echo > theirs/new' 'mkdir theirs/d' 'rm -f theirs/t' 'rmdir theirs/sub' \\
      'mv theirs/t t' 'mv script theirs' 'mv theirs box/moved' 'chmod u+w theirs' 'touch theirs/t' \\
      'test -w theirs' 'test -x script' ./script; do
      if sh -c "$try" 2> /dev/null; then echo "$try"; fi
    done
    echo > theirs/sub/f; mv theirs other; mkdir other/d 2> /dev/null || mv other theirs
    cp -p own saved; rm -f own; cp -p saved own; echo more >> own; test -w own`;
  f.sh('mkdir box');
  const tryIt = (words, ...flags) =>
    f.must([...CLONE, ...flags, '--dry-run', 'sh', '-ec', `{ ${words}; } >&2`]).stderr;
  t.match(tryIt(`${script}; echo end`), /(^|\n)755\n644\n744\nend\n/);
  t.match(tryIt(`${script}; echo end`), /(^|\n)755\n644\n744\nend\n/, 'in a kept clone too');
  t.match(tryIt('test -w theirs || echo closed', '--frozen'), /closed\n/, 'which no other takes');
});

onLinux("another user's tree that is renamed stays theirs, and closed", (t, f) => {
  f.asRoot('mkdir -p theirs/sub; echo t > theirs/sub/t');
  f.must([...CLONE, '--name', 'box', 'mv theirs moved']);
  const TRY = 'for f in moved/new moved/sub/t; do (echo > $f) 2> /dev/null || echo refused; done';
  t.equal(f.must([...CLONE, '--name', 'box', TRY]).stdout, 'refused\nrefused\n');
  f.must(['commit', 'box']);
  t.equal(f.sh('stat -c %u.%a moved moved/sub moved/sub/t'), '0.755\n0.755\n0.644\n');
});

onLinux('a mount in the scope is cloned and committed to', async (t, f) => {
  await privateMounts(t, f);
  f.asRoot(tmpfs('volume'));
  f.sh('echo v > volume/v; echo g > volume/gone');
  const before = f.tree();
  f.must([
    ...CLONE,
    '-y',
    'echo more >> volume/v; rm volume/gone; mkdir volume/d; echo 1 > volume/d/1; echo 2 > volume/d/2',
  ]);
  t.strictSame(
    [f.read('volume/v'), f.read('volume/d/2'), f.exists('volume/gone')],
    ['v\nmore\n', '2\n', false],
  );
  f.must(['undo']);
  t.strictSame(f.tree(), before);
});

playOn(tap, [asRoot, asUser], () => needsOverlay(user))(
  'a sandbox goes from one backend to the other and back',
  (t, f) => {
    f.sh('mkdir lib; echo l > lib/l; echo a > a; echo b > b');
    const run = (backend, line) =>
      f.must(['--backend', backend, '--unfenced', '--name', 'box', line]).stdout;
    run('overlay', 'mv lib src; echo 1 >> a; rm b');
    t.equal(run('clone', 'cat a src/l; ls; echo 2 >> a; echo n > src/n'), 'a\n1\nl\na\nsrc\n');
    t.equal(run('overlay', 'cat a src/n; echo o > ../../outside'), 'a\n1\n2\nn\n');
    t.matchStrict(f.whatif([...CLONE, '--name', 'box', 'true']), {
      status: 125,
      stderr: /an earlier run changed \S+outside, outside the scope/,
    });
    f.must([...CLONE, '--scope', '../..', '--name', 'box', 'cat ../../outside']);
    f.must(['commit', 'box']);
    t.strictSame(['a', 'src/l', 'src/n', '../../outside'].map(f.read), [
      'a\n1\n2\n',
      'l\n',
      'n\n',
      'o\n',
    ]);
    t.strictSame(Object.keys(f.tree()), ['.', 'a', 'src', 'src/l', 'src/n']);
  },
);
