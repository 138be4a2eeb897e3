import tap from 'tap';
import { command } from '../helpers/users.js';
import { playOn, sandboxesIn } from './play.js';

const test = playOn(tap);

test('a second run may write the same again', (t, f, { judge }) => {
  f.sh('echo one > rc; echo x > old; mkdir lib; echo x > lib/a');
  const before = f.tree();
  const install =
    'grep -q tool rc || echo tool >> rc; rm -rf old app; mkdir app; echo 1 > app/a; ln -sf app/a link; [ -d src ] || mv lib src; touch src/a';
  t.strictSame(judge(['--idempotent', install]).broken, {});
  t.strictSame(f.tree(), before);
  t.strictSame(sandboxesIn(f), []);
});

test('every way in which a second run can differ', (t, f, { judge }) => {
  f.sh('echo one | tee rc late back kept');
  const first =
    'echo a > same-size; echo x | tee temporary type; ln -s a link; echo two > back; touch ran';
  const second =
    'echo b > same-size; rm temporary kept type; mkdir type; ln -sf b link; echo one > back; echo two > late; echo > extra';
  const { broken, rules } = judge([
    '--idempotent',
    `echo tool >> rc; if [ -e ran ]; then ${second}; else ${first}; fi`,
  ]);
  t.strictSame(broken, {
    idempotent: [
      'modified back',
      'added extra',
      'deleted kept',
      'modified late',
      'modified link',
      'modified rc',
      'modified same-size',
      'deleted temporary',
      'replaced type',
    ],
  });
  t.match(
    rules[1].diff,
    '--- rc\n+++ rc\n@@ -1,2 +1,3 @@\n one\n tool\n+tool\n',
    'the diff is from the first run to the second',
  );
});

test('both runs must end well, and the other rules judge the first', (t, f, { judge }) => {
  t.matchStrict(judge(['--idempotent', 'mkdir d']).rules[1], {
    status: 'failed',
    message: 'a second run exited with 1',
  });
  t.matchStrict(judge(['--idempotent', 'false']).rules[1], { status: 'skipped' });
  t.strictSame(
    judge(['--idempotent', '--ignore', 'log', '--deny', 'a', 'echo >> log; echo > a']).broken,
    { deny: ['added a'] },
  );
});

test('both runs get stdin', async (t, f, { judge, backend }) => {
  t.strictSame(judge(['--idempotent', 'sh'], { input: 'echo x >> rc\n' }).broken, {
    idempotent: ['modified rc'],
  });
  t.strictSame(
    judge(['--idempotent', 'sh /dev/stdin'], { input: 'echo x >> rc\n' }).broken,
    { idempotent: ['modified rc'] },
    'also by the name /dev/stdin',
  );
  t.strictSame(
    judge(['--idempotent', 'cat > copy'], { input: 'line\n'.repeat(400_000) }).broken,
    {},
  );
  const { ended, child } = f.start(['check', '--backend', backend, '--idempotent', 'true']);
  t.equal((await ended).status, 0, 'a stdin that stays open is not waited for');
  child.stdin.destroy();
});

playOn(tap, ['overlay'])(
  'input that can be read only once is refused',
  (t, f, { check, judge }) => {
    t.matchStrict(check(['--idempotent', '--pty', 'sh'], { input: 'echo >> rc\n' }), {
      status: 2,
      stderr: 'can be read only once',
    });
    t.strictSame(
      judge(['--idempotent', '--pty', 'test -t 1 && echo noise'], {
        stdio: ['ignore', 'pipe', 'pipe'],
      }).broken,
      {},
    );
    const { status, stderr } = f.exec([
      'bash',
      '-c',
      '"$0" "$1" check --idempotent sh <(echo "echo >> rc")',
      process.execPath,
      command,
    ]);
    t.equal(status, 2);
    t.match(stderr, 'can be read only once');
  },
);
