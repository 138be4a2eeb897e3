import { fileURLToPath } from 'node:url';
import { setTimeout as sleep } from 'node:timers/promises';
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { needsMounts, privateMounts, tmpfs } from '../helpers/mounts.js';
import { command } from '../helpers/users.js';

const test = playAs(tap, undefined, needsMounts);
const spy = fileURLToPath(new URL('../helpers/flush-spy.cjs', import.meta.url));

const ONE_LARGE = 'head -c 40000000 /dev/zero > big';

/** The store gets a filesystem of its own, so that other tests do not move its free space. */
async function startWriting(t, f, flags, environment = [], writing = ONE_LARGE) {
  await privateMounts(t, f);
  f.asRoot(tmpfs(f.store));
  const run = f.spawn([
    'env',
    ...environment,
    process.execPath,
    '--require',
    spy,
    command,
    ...flags,
    `${writing}; echo written; read line`,
  ]);
  t.teardown(() => run.child.stdin.end());
  await run.printed('written');
  return run;
}

test('with -y, the disk is written while the command still runs', async (t, f) => {
  const run = await startWriting(t, f, ['-y']);
  await run.printed('syncfs');
  t.notOk(f.exists('big'));
  run.child.stdin.end('\n');
  t.matchStrict(await run.ended, { status: 0 });
  t.equal(f.sh('wc -c < big'), '40000000\n');
});

test('so it is for many files that take no space', async (t, f) => {
  const run = await startWriting(t, f, ['-y'], [], 'mkdir d; cd d; seq 1600 | xargs touch');
  await run.printed('syncfs');
  run.child.stdin.end('\n');
  t.matchStrict(await run.ended, { status: 0 });
});

test('what is going to be discarded is never flushed', async (t, f) => {
  const run = await startWriting(t, f, ['--dry-run']);
  await sleep(300);
  run.child.stdin.end('\n');
  const { status, stderr } = await run.ended;
  t.equal(status, 0);
  t.notMatch(stderr, 'syncfs');
});

test('an early flush that fails stops the commit, even of a single file', async (t, f) => {
  const run = await startWriting(t, f, ['-y'], ['FAIL_SYNCFS=1']);
  await run.printed('syncfs');
  run.child.stdin.end('\n');
  t.matchStrict(await run.ended, { status: 125, stderr: /i\/o error/i });
  t.notOk(f.exists('big'));
  t.matchStrict(
    f.whatif(['commit']),
    { status: 1, stderr: /the disk failed to write/ },
    'it is marked',
  );
});

test('with --confirm, the commit is not taken for granted', async (t, f) => {
  const run = await startWriting(t, f, ['-y', '--confirm', 'high']);
  await sleep(300);
  run.child.stdin.end('\n');
  const { status, stderr } = await run.ended;
  t.equal(status, 0);
  t.notMatch(stderr, 'syncfs');
});
