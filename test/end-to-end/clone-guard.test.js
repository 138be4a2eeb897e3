// What the guard on Linux adds to the fence: /tmp, /proc, the store, -x and -t, and inner sandboxes.
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { basename, join } from 'node:path';
import tap from 'tap';
import { asRoot, asUser, needsFence, node, playOn } from '../backends/clone/machines.js';
import { until } from '../helpers/fixture.js';
import { needsLinux, needsProgram } from '../helpers/users.js';

const needs = () => needsLinux() || needsFence();
const test = playOn(tap, [asUser], needs);
const testBoth = playOn(tap, [asRoot, asUser], needs);
const FENCED = ['--backend', 'clone'];
/** Names that nothing else uses. */
const scratchOf = (f) => ['/tmp', '/dev/shm'].map((top) => join(top, `${basename(f.top)}-new`));

testBoth('new entries in /tmp and /dev/shm last for the run, and old ones are closed', (t, f) => {
  const [tmp, shm] = scratchOf(f);
  const old = `${tmp}-old`;
  f.sh(`mkdir ${old}; echo old > ${old}/f; echo only > only`);
  t.teardown(() => f.sh(`rm -r ${old}`));
  const listen = `node -e 'net.createServer().listen(process.argv[1], process.exit)'`;
  f.must([
    ...[...FENCED, '-y', 'sh', '-ec'],
    `mkdir ${tmp}; echo 1 > ${tmp}/a; chmod 500 ${tmp}; echo 2 > ${shm}.1; mv ${shm}.1 ${shm}
    ${listen} ${tmp}.socket; cat ${tmp}/a ${shm} > result
    echo 5 > /proc/self/oom_score_adj; printf named > /proc/self/comm; cat /proc/$$/comm >> result`,
  ]);
  t.equal(f.read('result'), '1\n2\nnamed\n');
  t.strictSame([tmp, shm, `${tmp}.socket`].filter(existsSync), []);

  const before = f.tree(old, { times: true });
  const lines = [
    ...[`echo x > ${old}/f`, `rm ${old}/f`, `mv ${old} ${tmp}`, `mkdir ${old}/d`],
    ...[`ln ${old}/f ${tmp}`, `ln -s ${old}/f ${tmp}.link && echo x > ${tmp}.link`],
    `${listen} ${old}/socket`,
    // 157 is prctl on x86-64, and 4 is PR_SET_DUMPABLE.
    `perl -e 'syscall(157, 4, 0); unlink "${old}/f" or die'`,
  ];
  const script = lines.map((line) => `(${line}) 2> /dev/null && echo passed`).join('\n');
  const { status, stdout } = f.whatif([...FENCED, '-y', `${script}; true`]);
  t.strictSame(
    [status, stdout.includes('passed'), f.tree(old, { times: true })],
    [1, false, before],
  );

  const moved = f.whatif([...FENCED, '-y', `mv only ${tmp}`]);
  t.matchStrict(moved, { status: 1, stderr: /only\s+was\s+moved\s+to/ });
  t.strictSame([f.read('only'), existsSync(tmp)], ['only\n', false]);
});

test("a name that the command has given up is the host's, and a kill leaves nothing", async (t, f) => {
  const [tmp, shm] = scratchOf(f);
  t.teardown(() => f.sh(`rm -f ${tmp}`));
  const run = f.start([...FENCED, `touch ${tmp} ${shm}; sh -c 'rm ${tmp}'; echo ready; sleep 90`]);
  await run.printed('ready');
  process.kill(-run.child.pid, 'SIGKILL');
  await until(() => !existsSync(shm));
  await run.ended;

  const line = `node -e 'fs.writeFileSync("${tmp}", ""); fs.rmSync("${tmp}"); fs.readFileSync("/dev/null")'`;
  const next = f.start([...FENCED, '-y', `${line}; echo ready; read line; true`]);
  await next.printed('ready');
  f.sh(`echo host > ${tmp}`);
  next.child.stdin.end();
  await next.ended;
  t.equal(f.read(tmp), 'host\n');
});

testBoth('nothing in the store can be read', (t, f) => {
  f.must([...FENCED, '--name', 'other', 'echo PRIVATE > a']);
  const file = f.sh('grep -rl PRIVATE "$WHATIF_HOME"').trim();
  const line = `cat ${file}; grep -rh PRIVATE "$WHATIF_HOME"; ln ${file} b && cat b; cat 0<> ${file}`;
  t.notMatch(f.whatif([...FENCED, '--dry-run', line]).stdout, 'PRIVATE');
});

test("-x leaves only the command's own servers, and -t has the real paths", async (t, f) => {
  const server = createServer((client) => client.end());
  t.teardown(() => server.close());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  f.sh('echo a > a');
  const script = `
    const reach = (port) => new Promise((done) => net.connect(port, '127.0.0.1')
      .on('connect', () => done('reached')).on('error', ({ code }) => done(code)));
    const own = net.createServer().listen(0, '127.0.0.1', async () => {
      console.log(await reach(own.address().port), await reach(${port}));
      fs.writeFileSync(os.homedir() + '/b', fs.readFileSync('a'));
      process.exit();
    });`;
  const trace = join(f.top, 'trace');
  const flags = ['-y', '-x', '--share', `localhost:${port}`, '-t', trace];
  t.equal(f.must([...FENCED, ...flags, ...node(script)]).stdout, 'reached ECONNREFUSED\n');
  const [reads, writes, connects] = f
    .read(trace)
    .split('\n\n')
    .map((part) => part.split('\n'));
  t.ok(reads.includes(f.path('a')));
  t.strictSame(
    writes.filter((path) => path.startsWith(f.top)),
    [join(f.home, 'b')],
  );
  t.ok(connects.includes(`127.0.0.1:${port}`));
});

test("Codex's profile turns its sandbox off, says so, and finds its sessions", (t, f) => {
  f.sh('mkdir -p ~/bin ~/.codex/sessions; pwd > ~/.codex/sessions/a.jsonl');
  const codex = '#!/bin/sh\necho "$@"; grep -cx "$PWD" ~/.codex/sessions/a.jsonl\n';
  writeFileSync(join(f.home, 'bin', 'codex'), codex, { mode: 0o755 });
  const env = { PATH: `${f.home}/bin:${f.env.PATH}` };
  const run = (...words) => f.must([...FENCED, '--dry-run', ...words], { env });
  t.matchStrict(run('--profile', 'codex', 'codex', 'exec', '-s', 'workspace-write', 'go'), {
    stdout: /sandbox_mode="danger-full-access".* -s danger-full-access go\n1\n/,
    stderr: /own\s+sandbox.*is\s+turned\s+off/s,
  });
  t.notMatch(run('--profile', 'codex', 'codex', '--sandbox=read-only').stdout, 'danger');
});

testBoth(
  'a sandbox that cannot start disturbs the run, with a way out',
  (t, f) => {
    const { status, stderr } = f.whatif([
      ...FENCED,
      '-y',
      'cp "$(command -v unshare)" chrome; ./chrome -rm true; true',
    ]);
    t.equal(status, 1);
    t.match(stderr.replace(/\s+/g, ' '), /by chrome, could not start .* --no-sandbox/);
  },
  needsProgram('unshare'),
);
