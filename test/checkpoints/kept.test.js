// Checkpoints and rewinds between runs.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { install } from '../helpers/installed.js';
import { sabotage } from '../helpers/mixed-plan.js';
import { needsMounts, privateMounts, tmpfs } from '../helpers/mounts.js';
import { user } from '../helpers/users.js';
import { BACKENDS } from './agent.js';

const test = playAs(tap, [user]);
const run = (f, line, ...flags) => f.must(['--name', 'box', ...flags, line]).stdout;
const listed = (f) => JSON.parse(f.must(['list', 'box', '--json']).stdout).checkpoints;

test("each bare rewind goes one step further back, by the project's files", (t, f) => {
  const rewound = () => /checkpoint (\d+)/.exec(f.must(['rewind', 'box']).stderr)[1];
  for (const line of ['echo 1 > a', 'echo 1 > ~/state', 'echo 2 > a', 'echo 3 > a']) run(f, line);
  run(f, 'echo 2 > ~/state; touch a');
  t.equal(rewound(), '3', 'neither a file outside nor a timestamp is a step');
  run(f, 'echo other > a');
  t.strictSame([rewound(), rewound()], ['3', '2'], 'what an earlier rewind left is not on the way');
  t.equal(rewound(), '1', 'with the project the same, other files count');
  t.matchStrict(f.whatif(['rewind', 'box']), { status: 1, stderr: '--to 0' });
});

test('each run ends with a checkpoint, and a rewind can be taken back', (t, f) => {
  f.sh('echo 0 > a');
  run(f, 'echo 1 > a; mkdir d; echo x > d/x');
  f.whatif(['--name', 'box', 'echo 2 > a; rm d/x; touch n; false']);
  t.equal(f.must(['checkpoint', '-m', 'red\x1b[31m']).stdout, '3\n');
  t.matchStrict(listed(f), [
    { number: 1, changes: 3, size: 4, text: /^echo 1/ },
    { number: 2, changes: 3, size: 2 },
    { number: 3, changes: 0, text: 'red\x1b[31m' },
  ]);
  t.match(f.must(['list', 'box']).stdout, /^3 .* red\\033\[31m$/m);
  t.strictSame(f.summary('box', '--since', '1'), ['a (modified)', 'd/x (deleted)', 'n (added)']);
  t.match(f.must(['diff', 'box', '--since', '1', '--', 'a']).stdout, /\n-1\n\+2\n$/);
  t.equal(f.whatif(['summary', 'box', '--since', '3']).status, 1);

  t.equal(
    f.must(['rewind']).stderr,
    `Rewound to checkpoint 1 (echo 1 > a; mkdir d; echo x > d/x): 3 changes.
  a (restored)
  d/x (brought back)
  n (removed)
To take that back: whatif rewind box --to 3\n`,
  );
  t.strictSame(f.summary('box'), ['a (modified)', 'd (created dir)', 'd/x (added)']);
  t.matchStrict(
    JSON.parse(f.must(['summary', '--json']).stdout),
    { exitCode: 0 },
    'no failure is left',
  );
  f.must(['discard', 'box', '--', 'd']);
  t.match(f.must(['rewind', 'box', '--to', '3']).stderr, '--to 4', 'what it leaves gets one');
  t.equal(run(f, 'cat a'), '2\n');

  t.matchStrict(f.whatif(['rewind', '--to', '9']), { status: 1, stderr: /no checkpoint 9/ });
  t.matchStrict(f.whatif(['rewind', '--to', '1.5']), {
    status: 2,
    stderr: /takes a checkpoint's number/,
  });
  f.must(['commit', 'box']);
  t.strictSame([listed(f), f.sh('ls "$WHATIF_HOME"/sandboxes/box')], [[], 'locks\nsandbox.json\n']);
});

test('a program of the same name is run only after --', (t, f) => {
  f.sh('mkdir ~/bin; printf "#!/bin/sh\necho program \\$*" > ~/bin/rewind; chmod +x ~/bin/rewind');
  const env = { PATH: `${f.home}/bin:${f.env.PATH}` };
  t.equal(f.whatif(['rewind', '--to', '1'], { env }).stdout, '');
  t.equal(f.must(['-y', '--', 'rewind', '--to', '1'], { env }).stdout, 'program --to 1\n');
});

for (const backend of BACKENDS) {
  test(`a rewind loses no conflict and makes none, on the ${backend} backend`, (t, f) => {
    f.sh('seq 9 > edited; echo 0 > touched; echo 0 > later');
    run(f, 'sed -i 1s/1/one/ edited; echo 1 > touched; echo "$PWD" > where', '--backend', backend);
    run(f, 'rm edited; echo 2 > touched; echo 2 > later', '--backend', backend);
    f.sh('sed -i 9s/9/nine/ edited; touch touched; echo host > later');
    f.must(['rewind', 'box', '--to', '1']);
    t.match(f.whatif(['commit', 'box']).stderr, /1 path.*\n.*edited: changed on the host/);
    run(f, 'test "$(cat where)" = "$PWD"', '--backend', backend);
    f.must(['commit', '--merge', 'box']);
    t.strictSame(['edited', 'touched', 'later', 'where'].map(f.read), [
      'one\n2\n3\n4\n5\n6\n7\n8\nnine\n',
      '1\n',
      'host\n',
      `${f.project}\n`,
    ]);
  });
}

test("-L carries the clone's paths", (t, f) => {
  const lower = f.keep('echo "$PWD" > where', ['--backend', 'clone']);
  const words = ['--dry-run', '-L', lower, '--backend', 'clone', 'test "$(cat where)" = "$PWD"'];
  t.equal(f.whatif(words).status, 0);
});

test('a rewind past a partial commit says so, and leaves what was persisted', (t, f) => {
  run(f, 'echo 1 > a; echo 1 > login', '--persist', 'login');
  run(f, 'echo 2 > a; echo 2 > login; touch b', '--persist', 'login');
  f.must(['commit', 'box', '--', 'a']);
  t.match(f.must(['rewind', 'box', '--to', '1']).stderr, '1 change that would take back');
  t.strictSame([f.summary('box'), f.read('a')], [['a (modified)'], '2\n']);
  f.must(['commit', 'box']);
  t.strictSame(['a', 'login'].map(f.read), ['1\n', '2\n']);
});

test('the unchanged takes no space, and old checkpoints are thinned', (t, f) => {
  install(f);
  writeFileSync(
    join(f.home, 'many.mjs'),
    `import { run } from 'whatif';
    const { sandbox } = await run('sh', ['-c', 'head -c 3000000 /dev/urandom > big']);
    const step = async (n) => {
      await sandbox.checkpoint();
      await sandbox.run('sh', ['-c', 'echo $0 > n; echo $0 > n$0', String(n)]);
    };
    for (let n = 1; n <= 5; n++) await step(n);
    for (let n = 6; n <= 201; n++) await sandbox.checkpoint();
    const numbers = (await sandbox.checkpoints()).map(({ number }) => number);
    const gone = await sandbox.rewind(4).catch(({ message }) => message);
    const rewound = await sandbox.rewind(5);
    const { stdout } = await sandbox.run('sh', ['-c', 'cat n*']);
    const since = (await sandbox.changes({ since: 3 })).length;
    console.log(JSON.stringify({ numbers, gone, rewound, stdout, since }));`,
  );
  const { numbers, ...rest } = JSON.parse(f.sh('node ~/many.mjs'));
  t.strictSame([numbers.length, numbers.slice(0, 3), numbers.at(-100)], [151, [1, 3, 5], 102]);
  t.strictSame(rest, {
    gone: 'checkpoint 4 has been thinned out',
    rewound: { to: 5, from: 201 },
    stdout: '4\n1\n2\n3\n4\n',
    since: 3,
  });
  t.equal(f.sh('find "$WHATIF_HOME"/sandboxes/*/checkpoints -size +1000 | wc -l'), '1\n');
});

test('a kill at any step of a rewind loses no state', (t, f) => {
  run(f, 'echo 1 > a');
  run(f, 'echo 2 > a');
  let step = 1;
  const shown = (...since) => f.must(['diff', 'box', ...since]).stdout.slice(-3);
  for (; f.whatif(['rewind', 'box', '--to', '1'], sabotage('kill', step)).signal; step++)
    t.match(shown(), /^\+[12]\n$/);
  t.ok(step > 5, 'it was killed');
  t.equal(shown(), '+1\n');
  f.must(['rewind', 'box', '--to', '2']);
  t.equal(shown(), '+2\n');
});

playAs(
  tap,
  [user],
  needsMounts,
)('a full disk loses no state', async (t, f) => {
  await privateMounts(t, f);
  f.asRoot(tmpfs(join(f.top, 'state'), ',size=5m'));
  run(f, 'echo 1 > a');
  run(f, 'head -c 3000000 /dev/urandom > big');
  t.matchStrict(f.whatif(['rewind', 'box']), { status: 1, stderr: /checkpoint 2: .*no space/ });
  t.strictSame(f.summary('box'), ['a (added)', 'big (added)']);
  f.asRoot(`mount -o remount,size=20m ${join(f.top, 'state')}`);
  f.must(['rewind', 'box']);
  t.strictSame(f.summary('box'), ['a (added)']);
  f.must(['rewind', 'box', '--to', '2']);
  t.strictSame(f.summary('box'), ['a (added)', 'big (added)']);
});
