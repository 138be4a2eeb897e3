// The command, `check` and the library tell the same about one run.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import tap from 'tap';
import { allNotesOf } from '#src/sandbox/report.js';
import { run } from 'whatif';
import { command, isRoot } from '../helpers/users.js';
import { playOn } from '../library/play.js';

const test = playOn(tap, ['overlay']);

tap.test('the notes tell all that the list of changes does not', async (t) => {
  const state = {
    count: 1,
    commitWarnings: ['it will not work'],
    notes: ['a \x1b note'],
    shared: ['/cache'],
    command: [],
    access: { connections: [{ host: '192.0.2.1', port: 80, allowed: true }] },
  };
  t.strictSame(allNotesOf(state), [
    'it will not work',
    String.raw`a \033 note`,
    '/cache was shared: changes there are real already, and not listed',
    'reached 192.0.2.1:80: what the command did there is real',
  ]);
  t.strictSame(allNotesOf({ ...state, count: 0, notes: [], shared: [], access: undefined }), []);
});

tap.test('notes of one kind fold into one', async (t) => {
  const write = (path, why) => ({
    code: 'refused-write',
    path,
    text: `no write to ${path}, ${why}`,
  });
  const state = {
    count: 1,
    command: [],
    notes: [],
    shared: ['/a', '/b'],
    disturbances: [
      ...['/1', '/2', '/3', '/4', '/5'].map((path) => write(path, 'outside')),
      write('/proc/x', "the kernel's"),
    ],
    access: { connections: ['a', 'b'].map((host) => ({ host, port: 443, allowed: false })) },
  };
  t.strictSame(allNotesOf(state), [
    'no write to /1, outside. The same for /2, /3, /4 and 1 more',
    "no write to /proc/x, the kernel's",
    '/a, /b were shared: changes there are real already, and not listed',
    'refused a:443, b:443; to allow them: --allow-host a --allow-host b',
  ]);
});

test('all faces list the same, and what they list can be committed', async (t, f, options) => {
  f.sh('mkdir -p logs/deep cache; echo 1 > logs/a; echo 2 > logs/deep/b');
  const line = 'mv logs logs.old; mkdir logs; echo x > other';
  const share = [f.path('cache')];
  const { changes, notes, sandbox } = await run('sh', ['-c', line], { ...options, share });
  const summary = JSON.parse(f.must(['summary', '--json', sandbox.path]).stdout);
  const check = JSON.parse(f.whatif(['check', '--json', '--share', 'cache', line]).stdout);
  t.ok(changes.some(({ path }) => path === f.path('logs.old/a')));
  t.strictSame(summary.changes, changes);
  t.strictSame(check.changes, changes);
  t.match(notes.at(-1), 'cache was shared');
  t.equal(check.notes.at(-1), notes.at(-1));

  t.match(await sandbox.diff({ paths: changes }), 'other');
  await t.rejects(sandbox.commit({ paths: ['logs.old/none'] }), { code: 'NOT_FOUND' });
  f.must(['commit', sandbox.path, '--', 'logs.old/a']);
  t.strictSame(
    [f.read('logs.old/a'), f.exists('logs.old/deep/b'), f.exists('other')],
    // Without root, a directory whose name is used again is listed file by file.
    ['1\n', isRoot, false],
    'the rename, and no more',
  );
});

test('all faces have the same findings', async (t, f, options) => {
  f.sh('git init -q; git commit -q --allow-empty -m first');
  const line = 'git tag fresh';
  const { findings, sandbox } = await run('sh', ['-c', line], options);
  t.match(JSON.stringify(findings), /"topic":"git".*fresh/);
  t.strictSame(await sandbox.findings(), findings);
  t.strictSame(await sandbox.findings({ ignore: ['.git'] }), []);
  t.strictSame(JSON.parse(f.whatif(['check', '--json', line]).stdout).findings, findings);
  t.match(
    f.whatif(['check', '--format', 'markdown', line]).stdout,
    /What the command did[^]*fresh/,
  );
});

test('review -y does not commit a run that whatif ended', async (t, f, options) => {
  const halfDone = 'trap "exit 0" TERM; echo half > f; echo > signals/ready; sleep 60 & wait';
  f.sh('mkdir signals');
  const { sandbox } = await run('true', { ...options, share: ['signals'] });
  const review = () => f.whatif(['review', '-y', sandbox.path]);

  const controller = new AbortController();
  const watcher = setInterval(() => f.exists('signals/ready') && controller.abort(), 10);
  const aborted = sandbox.run('sh', ['-c', halfDone], { signal: controller.signal });
  await t.rejects(aborted, { code: 'ABORTED' });
  clearInterval(watcher);
  t.matchStrict(review(), { status: 1, stderr: 'was aborted, so -y does not commit' });

  await sandbox.run('sh', ['-c', halfDone], { timeout: 500 });
  t.matchStrict(review(), { status: 1, stderr: 'ran out of time, so -y does not commit' });

  // Later work that succeeds counts, until a backend has a warning.
  await sandbox.run('touch', ['g']);
  const stateFile = join(sandbox.path, 'sandbox.json');
  const state = JSON.parse(readFileSync(stateFile, 'utf8'));
  writeFileSync(stateFile, JSON.stringify({ ...state, commitWarnings: ['f will not work'] }));
  t.matchStrict(review(), {
    status: 1,
    stderr: /^Disturbed: f will not work[^]*-y does not commit/,
  });
  t.notOk(f.exists('f'));
  t.matchStrict(f.whatif(['commit', sandbox.path]), { status: 0, stderr: 'f will not work' });
  t.equal(f.read('f'), 'half\n');
});

test('check shows no secret, even under another name', async (t, f) => {
  f.sh('echo hunter1 > .env.prod; echo hunter2 > tls.key; mkdir .ssh; echo hunter3 > .ssh/config');
  const cases = {
    'echo hunter4 >> .env.prod; mv tls.key notes; echo token=hunter5 > .toolrc': /hidden/,
    'mv .ssh old; echo hunter6 >> old/config; echo "-----BEGIN PRIVATE KEY-----hunter7" > k':
      /may hold secrets/,
  };
  for (const [line, expected] of Object.entries(cases)) {
    const { stdout } = f.whatif(['check', line]);
    t.matchStrict(stdout, expected);
    t.notMatch(stdout, 'hunter');
  }
});

test('where only caches and history conflict, the hint commits the rest', async (t, f) => {
  const write = (text) => `mkdir -p ~/.cache/tool; echo ${text} > ~/.bash_history
    for n in $(seq 12); do echo ${text} > ~/.cache/tool/"[$n] *"; done`;
  const sandbox = f.keep(`${write('theirs')}; echo theirs > work`);
  f.sh(`${write('my own')}; echo mine > work`);
  t.notMatch(f.whatif(['commit', sandbox]).stderr, 'commit the rest');
  f.sh('rm work');
  const [, words] = /commit the rest: +whatif (.*)/.exec(f.whatif(['commit', sandbox]).stderr);
  f.sh(`"${process.execPath}" "${command}" ${words}`);
  t.strictSame([f.read('work'), f.read('../.bash_history')], ['theirs\n', 'my own\n']);
});
