import tap from 'tap';
import { open, openCommit, run } from 'whatif';
import { sandboxesIn } from '../check/play.js';
import { listed, playOn } from './play.js';

const test = playOn(tap);
const sh = (line, options) => run('sh', ['-c', line], options);

test('diff, commit and undo', async (t, f, options) => {
  f.sh('echo old > a; mkdir d; echo x > d/x');
  const before = f.tree();
  const { sandbox } = await sh('echo new > a; rm -r d; echo é > b', options);
  t.equal(await sandbox.diff(), f.must(['diff', sandbox.path]).stdout);
  t.match(await sandbox.diff({ paths: ['a'] }), /-old\n\+new\n$/);
  const diff = await sandbox.diff();
  t.match(await sandbox.show(), /^ +a +modified \+1 -1$/m);
  const commit = await sandbox.commit();
  t.strictSame(
    [listed(f, commit.changes), commit.remaining],
    [['modified a', 'added b', 'deleted d', 'deleted d/x'], 0],
  );
  t.strictSame([f.read('a'), f.exists('d'), sandboxesIn(f)], ['new\n', false, []]);
  await t.rejects(sandbox.changes(), { code: 'NOT_FOUND' });
  await t.resolves(sandbox.discard(), 'discarding what is gone is no fault');
  await commit.undo();
  t.strictSame(f.tree(), before);
  await t.rejects(commit.undo(), { code: 'NOT_FOUND' });

  t.equal(await (await commit.redo({ name: 'again' })).diff(), diff);
  await commit.redo();
  const found = await openCommit(undefined, { cwd: f.project });
  t.strictSame(
    [found.id, listed(f, found.changes), await found.diff(), await found.findings()],
    [commit.id, listed(f, commit.changes), diff, []],
  );
  t.match(await found.show({ paths: ['a'] }), /^ +a +modified \+1 -1$/m);
  await t.rejects(openCommit('none'), { code: 'NOT_FOUND' });
});

test('further runs take turns, see the changes so far, and keep the options', async (t, f, options) => {
  const { sandbox } = await sh('mkdir new; cat > new/a', {
    ...options,
    input: '1\n',
    env: { KEPT: 'k' },
  });
  const append = (text) => sandbox.run('sh', ['-c', `echo ${text} $KEPT >> new/a; cat`]);
  const results = await Promise.all([
    append(2),
    append(3),
    sandbox.run('cat', ['a'], { cwd: f.path('new') }),
  ]);
  t.strictSame(
    results.map(({ stdout }) => stdout),
    ['', '', '1\n2 k\n3 k\n'],
  );
  t.strictSame(listed(f, results[2].changes), ['added new', 'added new/a']);
  t.equal(results[2].sandbox, sandbox);
});

test('a selection takes only what it names', async (t, f, options) => {
  const { sandbox, changes } = await sh(
    String.raw`touch a b c.log d.log "$(printf '\377')"`,
    options,
  );
  for (const nothing of [{ paths: [] }, { only: [] }]) {
    await sandbox.discard(nothing);
    t.hasStrict(await sandbox.commit(nothing), { id: undefined, remaining: 5 });
  }
  await t.rejects(sandbox.commit({ path: 'a' }), { code: 'USAGE' });
  await t.rejects(sandbox.commit({ paths: ['a', 'typo'] }), {
    code: 'NOT_FOUND',
    problems: [{ path: 'typo' }],
  });
  await t.rejects(sandbox.commit({ signal: AbortSignal.abort() }), { code: 'ABORTED' });
  t.strictSame(Object.keys(f.tree()), ['.']);
  t.equal((await sandbox.commit({ paths: ['a', changes.at(-1)] })).remaining, 3);
  await sandbox.discard({ only: ['*.log'], ignore: ['d*'] });
  t.strictSame(listed(f, await sandbox.changes()), ['added b', 'added d.log']);
  t.strictSame(Object.keys(f.tree()), ['.', 'a', '\xff']);
});

test('a conflict is refused until it is forced', async (t, f, options) => {
  f.sh('echo old > a');
  const { sandbox } = await sh('echo sandbox > a', options);
  f.sh('echo host > a');
  await t.rejects(sandbox.commit(), { code: 'CONFLICT', problems: [{ path: f.path('a') }] });
  const commit = await sandbox.commit({ force: true });
  f.sh('echo later > a');
  await t.rejects(commit.undo(), { code: 'CONFLICT' });
  await commit.undo({ force: true });
  t.equal(f.read('a'), 'host\n');
});

test('disposal discards, but not what was kept or opened', async (t, f, options) => {
  const result = await sh('echo > a', options);
  await result[Symbol.asyncDispose]();
  t.strictSame(sandboxesIn(f), []);
  const { sandbox } = await sh('echo > b', options);
  await sandbox.keep();
  await sandbox[Symbol.asyncDispose]();
  const opened = await open(undefined, { cwd: f.project });
  await opened[Symbol.asyncDispose]();
  t.equal(opened.path, sandbox.path);
  t.strictSame(f.summary(), ['b (added)']);
});

test('the command line and the library share sandboxes and commits', async (t, f, { backend }) => {
  f.must(['--name', 'trial', '--backend', backend, 'echo 1 > a']);
  const sandbox = await open('trial');
  t.equal(
    (await sandbox.run('cat', ['a'], { backend })).stdout,
    '1\n',
    'in the directory of its latest run',
  );
  const { id } = await sandbox.commit();
  t.ok(f.exists('a'));
  f.must(['undo', id]);
  t.notOk(f.exists('a'));
  await t.rejects(open('missing'), { code: 'NOT_FOUND' });
});

test('a name means the sandbox of this git work tree', async (t, f, { cwd, backend }) => {
  f.sh('git init -q; git init -q ../other; git init -q ../third');
  const other = `${f.home}/other`;
  f.must(['--backend', backend, '--name', 'fix', 'touch first']);
  f.must(['--backend', backend, '--name', 'fix', 'touch second'], { cwd: other });
  t.strictSame(listed(f, await (await open('fix', { cwd })).changes()), ['added first']);
  await t.rejects(open('fix', { cwd: `${f.home}/third` }), { code: 'NOT_FOUND' });
});
