// What outlives a command is waited for while it works, and ended when it only sits there.
import tap from 'tap';
import { asRoot, asUser, needsPosix, playOn, withoutHelper } from '../backends/clone/machines.js';
import { Terminal } from '../helpers/terminal.js';
import { needsOverlay, needsProgram, user } from '../helpers/users.js';

const MACHINES = [
  { ...asRoot, flags: [] },
  { ...asUser, name: 'in a clone', flags: ['--backend=clone'] },
  { ...withoutHelper, flags: ['--backend=clone', '--unfenced'] },
];
const needs = () =>
  needsPosix() || needsOverlay(user) || needsProgram('xz') || needsProgram('python3');
const test = playOn(tap, MACHINES, needs);
const env = { WHATIF_SHELL: 'bash' };

test('work that goes on after the command is waited for', async (t, f, { flags }) => {
  f.sh('seq 300000 > data');
  // It is at work until the test has seen that whatif waits.
  const held = 'until read -t 0 <&3; do echo > /dev/null; sleep .1; done';
  const line = `exec 3<&0; tee >(sleep 1; xz > data.xz) < data > /dev/null; rm data
    (for n in 1 2 3; do sleep .4; echo $n >> slow; done; ${held}) < /dev/null &> /dev/null &`;
  const { child, printed, ended } = f.start([...flags, '-y', line], { env });
  t.teardown(() => child.kill('SIGKILL'));
  await printed('waiting for');
  child.stdin.end();
  t.matchStrict(await ended, {
    status: 0,
    stderr: /waiting for what the command left at work: .*Ctrl-C/,
  });
  t.equal(f.sh('xz -dc data.xz | wc -l; cat slow'), '300000\n1\n2\n3\n');
});

test('what only sits there is ended, and stops nothing', (t, f, { flags }) => {
  const serve = `python3 -Bc 'import socket; socket.create_server(("127.0.0.1", 0)).accept()'`;
  const line = `sleep 1000 & ${serve} & tail -f /dev/null | cat & (while sleep 1; do :; done) & touch made`;
  t.match(f.must([...flags, '-y', line], { env }).stderr, /ended \d background processes/);
  t.ok(f.exists('made'));
});

test('Ctrl-C ends the wait, and the run is disturbed', async (t, f, { flags }) => {
  const line = 'touch made; (while :; do echo more >> log; sleep .05; done) &';
  const terminal = await Terminal.whatif(t, f, [...flags, '-y', line], { env });
  await terminal.shows('Ctrl-C');
  terminal.type('\x03');
  await terminal.shows('had not finished');
  t.matchStrict(await terminal.ended, { exitCode: 1 });
  t.notOk(f.exists('made'));
});

const once = playOn(tap, [asUser], needs);

once(
  'work that sleeps is waited for, and after long is ended, which disturbs the run',
  async (t, f) => {
    f.sh('echo text > data');
    const play = (line) => f.start(['-y', line], { env }).ended;
    const counting = (to) => `(for n in $(seq ${to}); do sleep 1; done; touch counted-${to}) &`;
    const [stalled, endless, ...patient] = await Promise.all([
      play('cat data > >(sleep 1000; cat > copy); rm data'),
      play(`touch begun; ${counting(1000)}`),
      play(counting(5)),
      play(`perl -e 'sleep 5; open F, ">slept"' &`),
    ]);
    for (const run of [stalled, endless])
      t.matchStrict(run, { status: 1, stderr: /Disturbed: .*sleep had not finished/ });
    for (const run of patient) t.equal(run.status, 0, run.stderr);
    t.equal(f.sh('echo *'), 'counted-5 data slept\n');
  },
);

once("git's housekeeping comes to its end", (t, f) => {
  f.sh('git init -q; git config gc.auto 50; git config maintenance.strategy gc');
  f.sh('for n in $(seq 1500); do echo $n > f$n; done; git add .');
  f.must(['-y', 'git', 'commit', '-qm', 'one']);
  t.match(f.sh('git count-objects -v'), /^packs: 1$/m);
});
