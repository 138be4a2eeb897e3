// The clone backend's whole way, with nothing but Node in the commands, so that it runs on Windows too.
import { readdirSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import tap from 'tap';
import {
  asUser,
  CLONE,
  isAlive,
  isWindows,
  node,
  playOn,
  withoutHelper,
} from '../backends/clone/machines.js';
import { assertFaithful } from '../helpers/faithful.js';
import { until } from '../helpers/fixture.js';

const test = playOn(tap, [asUser, withoutHelper]);
const EMPTY = "for (const name of fs.readdirSync('.')) fs.rmSync(name, { recursive: true });";
const START =
  "fs.mkdirSync('d/e', { recursive: true }); for (const name of ['a', 'b', 'Readme.md', 'd/e/f']) fs.writeFileSync(name, name);";
const summary = (f, box) => f.summary(box).map((line) => line.replaceAll('\\', '/'));
const keep = (f, script, ...flags) =>
  f.must([...CLONE, '--name', 'box', ...flags, ...node(script)]);

test('a run, a commit and an undo', (t, f) => {
  const words = node(
    "fs.appendFileSync('a', '+'); fs.rmSync('b'); fs.writeFileSync('c', ''); fs.renameSync('d', 'n'); fs.renameSync('Readme.md', 'README.md'); console.log(fs.readdirSync('.').sort())",
  );
  const lines = assertFaithful(t, f, {
    setUp: () => f.exec(node(EMPTY + START)),
    words,
    flags: CLONE,
  });
  t.match(
    lines.join('\n'),
    /README.md .*a \(modified\)\nb \(deleted\)\nc \(added\)\nn \(renamed from d\)/s,
  );
});

test('a run that changes nothing leaves nothing', (t, f) => {
  f.exec(node(START));
  t.equal(
    f.whatif([
      ...CLONE,
      ...node("fs.readFileSync('a'); fs.appendFileSync('b', ''); process.exit(7)"),
    ]).status,
    7,
  );
  t.strictSame(readdirSync(join(f.store, 'sandboxes')), []);
});

test('a kept sandbox holds only the new versions, and their bases for a merge', (t, f) => {
  f.exec(node(START));
  keep(
    f,
    "fs.appendFileSync('d/e/f', '+'); fs.writeFileSync(path.join(os.tmpdir(), 'scratch'), '')",
  );
  const files = readdirSync(join(f.store, 'sandboxes'), {
    recursive: true,
    withFileTypes: true,
  }).filter((entry) => !entry.isDirectory() && !/\.jsonl?$/.test(entry.name));
  t.strictSame(files.map(({ name }) => name.replace(/^[0-9a-f]{40}$/, 'its base')).sort(), [
    'f',
    'its base',
  ]);
});

test('a new directory keeps all its files, also beside a renamed one with changes', (t, f) => {
  f.exec(node(START));
  keep(
    f,
    "fs.mkdirSync('n'); fs.writeFileSync('n/new', 'new'); fs.renameSync('d', 'n/d'); fs.writeFileSync('n/d/e/g', 'g')",
  );
  f.must(['commit', 'box']);
  t.strictSame(['n/new', 'n/d/e/f', 'n/d/e/g'].map(f.read), ['new', 'd/e/f', 'g']);
});

test('a later run sees the earlier one, and can take it back', (t, f) => {
  f.exec(node(START));
  keep(
    f,
    "fs.appendFileSync('a', '+'); fs.rmSync('b'); fs.writeFileSync('c', 'c'); fs.renameSync('d', 'n')",
  );
  const { stdout } = keep(
    f,
    "console.log(fs.readdirSync('.').sort().join(), fs.readFileSync('a') + fs.readFileSync('n/e/f')); fs.rmSync('c')",
  );
  t.equal(stdout, 'Readme.md,a,c,n a+d/e/f\n');
  t.strictSame(summary(f, 'box'), ['a (modified)', 'b (deleted)', 'n (renamed from d)']);
});

test("what the host does during the run is not the command's, and conflicts where the two meet", async (t, f) => {
  f.exec(node(START));
  const run = f.start([
    ...CLONE,
    '--name',
    'box',
    ...node(
      "fs.appendFileSync('a', '+'); fs.rmSync('d', { recursive: true }); fs.writeFileSync('both', 'sandbox'); console.log('ready'); process.stdin.resume()",
    ),
  ]);
  await run.printed('ready');
  f.exec(
    node(
      "fs.rmSync('a'); fs.writeFileSync('b', 'host'); fs.rmSync('Readme.md'); for (const name of ['new', 'both', 'd/late']) fs.writeFileSync(name, 'host')",
    ),
  );
  run.child.stdin.end();
  await run.ended;
  t.strictSame(summary(f, 'box'), [
    'a (modified)',
    'both (added)',
    'd (deleted)',
    'd/e (deleted)',
    'd/e/f (deleted)',
  ]);
  const before = f.tree();
  const { status, stderr } = f.whatif(['commit', 'box']);
  t.equal(status, 1);
  for (const conflict of [
    /a: deleted on the host/,
    /both: created on the host/,
    /late: created on the host/,
  ])
    t.matchStrict(stderr, conflict);
  t.strictSame(f.tree(), before);
  f.must(['commit', '--force', 'box']);
  t.strictSame(['a', 'b', 'both'].map(f.read), ['a+', 'host', 'sandbox']);
  f.must(['undo']);
  t.strictSame(f.tree(), before);
});

test('an edit that keeps size and mtime is found', (t, f) => {
  f.exec(node("fs.writeFileSync('a', 'old'); fs.utimesSync('a', 1e9, 1e9)"));
  keep(f, "fs.writeFileSync('a', 'new'); fs.utimesSync('a', 1e9, 1e9)");
  t.strictSame(summary(f, 'box'), ['a (modified)']);
});

test('in a large tree, each kind of small change is found', (t, f) => {
  f.exec(
    node(
      "for (let i = 0; i < 1100; i++) { const d = `t/${i % 10}/deep`; fs.mkdirSync(d, { recursive: true }); fs.writeFileSync(`${d}/${i}`, 'old'); fs.utimesSync(`${d}/${i}`, 1e9, 1e9) }",
    ),
  );
  keep(
    f,
    "fs.rmSync('t/0/deep/0'); fs.writeFileSync('t/1/deep/1', 'new'); fs.utimesSync('t/1/deep/1', 1e9, 1e9); fs.utimesSync('t/2/deep/2', 5, 5); fs.renameSync('t/3/deep', 't/3/moved'); fs.mkdirSync('t/4/deep/d')",
  );
  const paths = ['t/0/deep/0', 't/1/deep/1', 't/2/deep/2', 't/3/moved', 't/4/deep/d'];
  t.strictSame(
    summary(f, 'box').map((line) => line.split(' ')[0]),
    paths,
  );
  keep(f, "fs.writeFileSync('t/5/deep/new', '')");
  t.strictSame(
    summary(f, 'box').map((line) => line.split(' ')[0]),
    [...paths, 't/5/deep/new'],
  );
});

test("the clone's path is replaced in text, and is a reason not to commit in a binary", (t, f) => {
  const { status, stderr } = f.whatif([
    ...CLONE,
    ...['--name', 'box', '-y'],
    ...node(
      "fs.writeFileSync('text', 'x'.repeat(2 ** 20 - 9) + process.cwd()); fs.writeFileSync('binary', '\\0' + process.cwd())",
    ),
  ]);
  t.match(stderr, /binary holds\s+the\s+clone's\s+temporary\s+path/);
  t.strictSame([status, f.exists('text')], [1, false]);
  f.must(['commit', 'box']);
  t.equal(f.read('text').slice(2 ** 20 - 9), f.project);
});

test('the store may lie in the scope', (t, f) => {
  f.env.WHATIF_HOME = f.path('state', 'store');
  f.exec(node(START));
  keep(f, "fs.writeFileSync('c', '')");
  const { stdout } = f.must([
    ...CLONE,
    '-y',
    ...node(`console.log(fs.readdirSync('state')); ${EMPTY}`),
  ]);
  t.equal(stdout, '[]\n');
  t.strictSame(readdirSync(f.project), ['state']);
  t.strictSame(summary(f, 'box'), ['c (added)']);
});

test('npm installs a package and the real cache waits for the commit', (t, f) => {
  f.exec(
    node(
      "fs.mkdirSync('source'); fs.writeFileSync('source/package.json', JSON.stringify({ name: 'tiny', version: '1.0.0' })); fs.writeFileSync('package.json', '{}')",
    ),
  );
  const home = f.tree(f.home);
  f.must([
    ...CLONE,
    '--name',
    'box',
    'npm pack ./source --silent && npm install --offline --no-audit ./tiny-1.0.0.tgz',
  ]);
  t.strictSame(f.tree(f.home), home);
  f.must(['commit', 'box']);
  t.match(f.read('node_modules/tiny/package.json'), 'tiny');
});

test('a program that is not found gives 127', (t, f) => {
  const { status, stderr } = f.whatif([...CLONE, './no-such-program', 'x']);
  t.strictSame(
    [status, stderr.includes('no-such-program: no such file or directory')],
    [127, true],
  );
});

test(
  'a .cmd shim gets its arguments as they are',
  (t, f) => {
    writeFileSync(
      f.path('show.cmd'),
      `@"${process.execPath}" -p "JSON.stringify(process.argv.slice(1))" %*\r\n`,
    );
    const words = ['a b', '%PATH%', 'x"&echo y', 'end\\', ''];
    t.strictSame(
      JSON.parse(
        f.must([...CLONE, 'show', ...words], { env: { PATH: `${process.env.PATH}${delimiter}.` } })
          .stdout,
      ),
      words,
    );
  },
  !isWindows && 'needs Windows',
);

const LEAVE =
  "const { pid } = child_process.spawn(process.execPath, ['-e', 'setTimeout(() => {}, 9e4)'], { detached: true, stdio: 'ignore' }); console.log(pid, 'left');";

test('a background process is ended, and named', (t, f) => {
  const { stdout, stderr } = f.must([...CLONE, ...node(`${LEAVE} process.exit()`)]);
  t.notOk(isAlive(parseInt(stdout, 10)));
  t.match(stderr, /ended \d background process/);
});

test('a time-out ends all', (t, f) => {
  let result;
  // On a slow machine, the time may be up before there is a process to end.
  for (let seconds = 1; !result?.stdout && seconds < 60; seconds *= 2)
    result = f.whatif([...CLONE, '--timeout', String(seconds), ...node(LEAVE)]);
  t.strictSame([result.status, isAlive(parseInt(result.stdout, 10))], [124, false]);
});

test('when whatif is killed, no process remains, and the changes can still be committed', async (t, f) => {
  f.exec(node(START));
  const run = f.start([
    ...CLONE,
    '--name',
    'box',
    ...node(`fs.appendFileSync('a', '+'); fs.rmSync('b'); ${LEAVE}`),
  ]);
  let output = '';
  run.child.stdout.on('data', (data) => (output += data));
  await run.printed('left');
  process.kill(isWindows ? run.child.pid : -run.child.pid, 'SIGKILL');
  await until(() => !isAlive(parseInt(output, 10)));
  await run.ended;
  t.strictSame(summary(f, 'box'), ['a (modified)', 'b (deleted)']);
  f.must(['commit', 'box']);
  t.equal(f.read('a'), 'a+');
});
