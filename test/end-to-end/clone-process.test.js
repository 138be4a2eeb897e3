// The command cannot tell that it is behind a fence: its arguments, descriptors, signals and terminal.
import { setTimeout as sleep } from 'node:timers/promises';
import tap from 'tap';
import {
  asUser,
  CLONE,
  needsPosix,
  node,
  playOn,
  withoutHelper,
} from '../backends/clone/machines.js';
import { Terminal } from '../helpers/terminal.js';
import { command, needsLinux } from '../helpers/users.js';

const test = playOn(tap, [asUser, withoutHelper], needsPosix);
/** Its status is 10 and the number of SIGINTs, for which `end` leaves some time. */
const COUNTER = `let n = 0; const end = () => setTimeout(() => process.exit(10 + n), 700);
  process.on('SIGINT', () => (n++, console.log('interrupted')))`;
const counting = (event) =>
  node(`${COUNTER}; ${event}; console.log('ready'); setTimeout(() => {}, 9e4)`);

test('arguments, input, output and status', (t, f) => {
  const result = f.whatif(
    [
      ...CLONE,
      '-q',
      'sh',
      '-c',
      'cat; printf "[%s]" "$@" "$WHATIF" >&2; exit 3',
      'sh',
      'a b',
      '',
      '*',
    ],
    { input: 'in' },
  );
  t.matchStrict(result, { status: 3, stdout: /^in$/, stderr: /^\[a b]\[]\[\*]\[1]$/ });
  t.equal(f.whatif([...CLONE, 'exit', '4']).status, 4);
  t.equal(f.whatif([...CLONE, 'kill -TERM $$']).signal, 'SIGTERM');
  f.sh('echo "echo script" > plain; cp plain runs; chmod +x runs');
  t.matchStrict(f.whatif([...CLONE, './plain', 'x']), { status: 126, stderr: /permission denied/ });
  t.equal(f.whatif([...CLONE, './runs', 'x']).stdout, 'script\n');
});

test(
  'an inherited descriptor, and bytes that are not UTF-8',
  (t, f, machine) => {
    f.sh('echo seven > a');
    const shell = (line) =>
      f.exec(['sh', '-c', line, 'sh', process.execPath, command, ...CLONE], { encoding: 'latin1' });
    t.equal(shell('"$@" "cat <&7" 7< a').stdout, 'seven\n');
    t.matchStrict(
      shell('"$@" printf %s "$(printf "\\377")"'),
      machine === withoutHelper
        ? { status: 125, stderr: /is not UTF-8/ }
        : { status: 0, stdout: '\xff' },
    );
  },
  needsLinux(),
);

test('a signal arrives once, sent to whatif or to its whole group', async (t, f) => {
  for (const sign of [1, -1]) {
    const run = f.start([...CLONE, ...counting("process.once('SIGINT', end)")]);
    await run.printed('ready');
    process.kill(sign * run.child.pid, 'SIGINT');
    t.equal((await run.ended).status, 11);
  }
});

test('and once if whatif is slow to hear of it', async (t, f) => {
  const run = f.start([...CLONE, ...counting("process.stdin.on('end', end).resume()")]);
  await run.printed('ready');
  run.child.kill('SIGSTOP');
  process.kill(-run.child.pid, 'SIGINT');
  await run.printed('interrupted');
  await sleep(400);
  run.child.kill('SIGCONT');
  run.child.stdin.end();
  t.equal((await run.ended).status, 11);
});

test('a program that suspends its job suspends whatif, and fg goes on', async (t, f) => {
  const line = `"$0" "$1" ${CLONE.join(' ')} -y 'kill -TSTP 0; read word; echo $word > a'; echo stopped; fg > /dev/null; echo "status $?"`;
  const terminal = await Terminal.run(t, f, ['bash', '-mc', line, process.execPath, command]);
  await terminal.shows('stopped');
  terminal.type('typed\r');
  await terminal.shows('status 0');
  t.equal(f.read('a'), 'typed\n');
});

// Node alone has no way to take a terminal.
playOn(
  tap,
  [asUser],
  needsLinux,
)('a killed shell with job control gives the terminal back for the question', async (t, f) => {
  const terminal = await Terminal.whatif(t, f, [...CLONE, 'bash', '--norc', '-i']);
  terminal.type('echo a > a; kill -KILL $$\r');
  await terminal.shows('Commit these changes?');
  terminal.type('y');
  await terminal.ended;
  t.equal(f.read('a'), 'a\n');
});

test('--pty gives the command a terminal of its own', (t, f) => {
  t.match(f.must([...CLONE, '--pty', 'test -t 1 && echo own > /dev/tty']).stdout, 'own');
});
