import tap from 'tap';
import { root, user } from '../helpers/users.js';
import { BACKENDS, playOn, sandboxesIn } from './play.js';

const test = playOn(tap);

playOn(tap, BACKENDS, [root, user])(
  'with no rule nothing may change, and nothing is left behind',
  (t, f, { judge, backend }) => {
    f.sh('echo old > a; echo x > gone; echo x > mode; mkdir full; echo x > full/x');
    const before = f.tree(f.home, { times: true });
    t.matchStrict(judge(['cat a']), { passed: true, backend, exitCode: 0, changes: { length: 0 } });
    const { broken } = judge([
      'echo new > a; rm -r gone full; chmod 700 mode; mkdir -p new/empty; ln -s a link',
    ]);
    t.strictSame(broken, {
      'no-change': [
        'modified a',
        'deleted full/x',
        'deleted gone',
        'added link',
        'metadata mode',
        'added new/empty',
      ],
    });
    t.strictSame(f.tree(f.home, { times: true }), before);
    t.strictSame(sandboxesIn(f), []);
  },
);

test('code that is generated again with the same bytes is up to date', (t, f, { judge }) => {
  f.sh('mkdir gen; echo same | tee a b gen/c; touch -d 2020-01-01 a b gen/c gen');
  const line = 'echo same > a; echo same > t; mv t b; rm -r gen; mkdir gen; echo same > gen/c';
  t.strictSame(judge([line]).broken, {});
  t.strictSame(judge(['--expect', 'a', line]).broken, { expect: [] });
});

test('--allow', (t, f, { judge }) => {
  f.sh('mkdir src; echo x > src/a');
  const build = 'mkdir -p dist/js; echo > dist/js/a.js; echo > build.log';
  t.strictSame(judge(['--allow', 'dist/', '--allow', '*.log', build]).broken, {});
  t.strictSame(
    judge(['--allow', 'dist/js/*.js', build]).broken,
    { allow: ['added build.log'] },
    'new parents come along',
  );
  t.strictSame(
    judge(['--allow', 'dist/', 'mkdir dist; mv src dist/']).broken,
    { allow: ['deleted src/a'] },
    'both ends of a rename count',
  );
});

test('--deny and --expect', (t, f, { judge }) => {
  f.sh('mkdir keys; echo x > keys/a.pem; echo x > lock');
  t.strictSame(judge(['--deny', '*.pem', '--deny', 'lock', 'echo > other']).broken, {});
  t.strictSame(judge(['--deny', '*.pem', 'mv keys old']).broken, {
    deny: ['deleted keys/a.pem', 'added old/a.pem'],
  });
  t.strictSame(judge(['--allow', '*', '--deny', 'lock', 'rm lock']).broken, {
    deny: ['deleted lock'],
  });
  const { rules } = judge(['--expect', 'dist/', '--expect', 'lock', 'mkdir dist; echo > dist/a']);
  t.strictSame(
    rules.slice(1).map(({ title, status }) => [title, status]),
    [
      ['--expect dist/', 'passed'],
      ['--expect lock', 'failed'],
    ],
  );
});

test('--max-impact', (t, f, { judge }) => {
  f.sh(
    'git init -q; mkdir lib; echo x > lib/a; git add .; git commit -qm one; echo precious > notes',
  );
  t.strictSame(judge(['--max-impact', 'low', 'echo y > lib/a; echo > new']).broken, {});
  const report = judge(['--max-impact', 'medium', 'rm notes; echo > new']);
  t.strictSame(report.broken, { 'max-impact': ['deleted notes'] });
  t.match(report.rules[1].paths[0].reason, /^high: .*git does not have/);
  t.strictSame(judge(['--max-impact', 'high', 'rm notes']).broken, {});
});

test('filters take changes out of every rule, with their new parents', (t, f, { judge }) => {
  const line = 'mkdir -p .cache/tool; echo > .cache/tool/log; echo > a';
  t.strictSame(judge(['--ignore', '.cache/tool/', line]).broken, { 'no-change': ['added a'] });
  t.strictSame(judge(['-E', '/log$', '-E', '/a$', line]).broken, {});
  t.strictSame(judge(['--only', 'src/', line]).broken, {});
});

test('the command must end as it should', (t, f, { judge }) => {
  const ending = (...words) => judge(words).rules[0];
  t.matchStrict(ending('exit 3'), { status: 'failed', message: 'the command exited with 3' });
  t.matchStrict(ending('--exit-code', '3', 'exit 3'), { status: 'passed' });
  t.matchStrict(ending('--exit-code', '3', 'true'), { status: 'failed' });
  t.matchStrict(ending('./missing', 'x'), {
    status: 'failed',
    message: 'the command exited with 127',
  });
  t.matchStrict(ending('--timeout', '100ms', 'sleep 60'), {
    status: 'failed',
    message: 'the command ran out of time',
  });
  t.strictSame(
    judge(['--exit-code', '3', 'echo > a; exit 3']).broken,
    { 'no-change': ['added a'] },
    '--exit-code allows no change',
  );
});

playOn(tap, ['overlay'])('what changes outside the project counts too', (t, f, { check }) => {
  const line = 'mkdir -p ~/.config/tool dist; echo > ~/.config/tool/log; echo > dist/a';
  const { status, stdout } = check(['--allow', 'dist/', line]);
  t.equal(status, 1);
  t.match(stdout, /added +~\/\.config\/tool\/log\n[^]*--ignore/);
  t.equal(check(['--allow', 'dist/', '--allow', '~/.config/tool/', line]).status, 0);
  t.equal(check(['--deny', '~/.config/', line]).status, 1);
});
