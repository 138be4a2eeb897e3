import { cpSync, existsSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { Terminal } from '../helpers/terminal.js';
import { checkout, command, user } from '../helpers/users.js';

const [both, test] = [playAs(tap), playAs(tap, [user])];
const PTY = ['--pty', '--name', 'box'];
const readCast = (f) =>
  f
    .read('../cast')
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));

for (const backend of ['overlay', 'clone']) {
  both(
    `with no terminal, the command has one, and its status is passed on (${backend})`,
    (t, f) => {
      const line =
        'test -t 0 && test -t 1 && test -t 2 && stty size > /dev/tty; echo error > /dev/stderr; ls -l /proc/self/fd | grep ptmx; touch new; exit 3';
      t.matchStrict(f.whatif([...PTY, '--backend', backend, line]), {
        status: 3,
        stdout: /^24 80\r\nerror\r\n$/,
      });
      t.strictSame(f.summary('box'), ['new (added)']);
    },
  );
}

test('piped input arrives exactly, and ends as often as it is read', (t, f) => {
  const input = Buffer.concat([
    Buffer.from(Array.from({ length: 30_000 }, (_, index) => (index * 7) % 256)),
    Buffer.alloc(10_000, 'x'),
  ]);
  t.equal(f.must(['--pty', '-y', 'cat > got; cat; cat'], { input }).stdout, '');
  t.equal(f.sh('cat got', { encoding: 'latin1' }), input.toString('latin1'));
});

test('no output is lost at the end, input that is not read holds nothing up, and | head ends it', (t, f) => {
  t.equal(f.sh(`yes | node '${command}' ${PTY.join(' ')} seq 100000 | tail -n 1`), '100000\r\n');
  t.matchStrict(f.exec(['sh', '-c', `node '${command}' ${PTY.join(' ')} yes | head -n 1`]), {
    stdout: /^y\r\n$/,
    stderr: /^$/,
  });
});

test('a signal reaches all that the command waits for, and a time limit holds', async (t, f) => {
  const run = f.start([...PTY, 'sh -c "echo ready; exec sleep 1000"; echo after']);
  await run.printed('ready');
  run.child.kill('SIGINT');
  t.equal((await run.ended).signal, 'SIGINT');
  t.equal(f.whatif([...PTY, '--timeout', '100ms', 'sleep', '1000']).status, 124);
});

const inShell = (t, f, line) =>
  Terminal.run(t, f, [
    'sh',
    '-c',
    `whatif() { node '${command}' "$@"; }; modes=$(stty -g); ${line}; echo "status $?"; [ "$modes" = "$(stty -g)" ] && echo restored`,
  ]);

test('at a terminal: keys, a resize, Ctrl-C, the recording, and then the review', async (t, f) => {
  const terminal = await inShell(
    t,
    f,
    `whatif --record ../cast 'trap "stty size" WINCH; echo ready; read name; touch $name; echo got; while :; do sleep 0.1; done'`,
  );
  await terminal.shows('ready');
  terminal.type('new\r');
  await terminal.shows('got');
  terminal.pty.resize(100, 30);
  await terminal.shows('30 100');
  terminal.type('\x03');
  await terminal.shows('Commit these changes?');
  terminal.type('y');
  await terminal.shows('status 130\nrestored');
  t.ok(f.exists('new'));
  t.match(terminal.raw, 'ready\r\nnew\r\ngot\r\n');
  t.strictSame(
    readCast(f)
      .filter((event) => event[1] === 'r')
      .map((event) => event[2]),
    ['100x30'],
  );
});

test('a piped script can still ask at the terminal', async (t, f) => {
  const terminal = await inShell(
    t,
    f,
    `echo 'echo sure; read answer < /dev/tty; echo "got $answer"' | whatif --pty sh`,
  );
  await terminal.shows('sure');
  terminal.type('yes\r');
  await t.resolves(terminal.shows('got yes\nstatus 0\nrestored'));
});

test('the terminal is restored after SIGTERM', async (t, f) => {
  const terminal = await inShell(
    t,
    f,
    `sh -c 'echo "pid $$."; exec node "$0" --pty "echo ready; sleep 1000"' '${command}'`,
  );
  await terminal.shows('ready');
  process.kill(Number(/pid (\d+)\./.exec(terminal.text)[1]), 'SIGTERM');
  await terminal.shows('status 143');
  await t.resolves(terminal.shows('restored'));
});

test('a recording is an asciicast of what was shown', (t, f) => {
  f.sh('seq 1000 > ../cast');
  const { stdout } = f.must([
    '--record',
    '../cast',
    String.raw`printf '\033[1mcaf\303'; sleep 0.1; printf '\251\n'`,
  ]);
  const [header, ...events] = readCast(f);
  t.matchStrict(header, {
    version: 2,
    width: 80,
    height: 24,
    timestamp: Number,
    env: { TERM: 'xterm' },
  });
  t.strictSame(
    [stdout, events.map(([, , text]) => text).join('')],
    Array(2).fill('\x1b[1mcafé\r\n'),
  );
  t.ok(
    events.every(([time, code], index) => code === 'o' && time >= (events[index - 1]?.[0] ?? 0)),
  );
});

test('a file that cannot be opened stops the run; one that fills up does not', (t, f) => {
  t.matchStrict(f.whatif(['--record', 'no/cast', 'echo ran']), {
    status: 125,
    stdout: /^$/,
    stderr: /cannot record to no\/cast: no such file/,
  });
  t.matchStrict(f.whatif(['--record', '/dev/full', 'echo ran']), {
    status: 0,
    stdout: 'ran',
    stderr: /is incomplete: no space left/,
  });
});

test('without node-pty, only --pty and --record fail, before the command runs', (t, f) => {
  const install = join(f.top, 'install');
  for (const name of ['dist', 'package.json'])
    cpSync(join(checkout, name), join(install, name), { recursive: true });
  mkdirSync(join(install, 'node_modules'));
  for (const name of readdirSync(join(checkout, 'node_modules')))
    if (name !== 'node-pty')
      symlinkSync(join(checkout, 'node_modules', name), join(install, 'node_modules', name));
  const whatif = (...words) =>
    f.exec([
      process.execPath,
      join(install, 'dist/whatif.cjs'),
      '-y',
      ...words,
      'echo ran; touch new',
    ]);

  t.matchStrict(whatif('--pty'), {
    status: 125,
    stdout: /^$/,
    stderr: /^whatif: --pty needs the optional package node-pty.*\n.*compiler/,
  });
  t.matchStrict(whatif('--record', '../cast'), {
    status: 125,
    stdout: /^$/,
    stderr: /^whatif: --record needs the optional package node-pty/,
  });
  t.notOk(existsSync(join(f.home, 'cast')));
  t.matchStrict(whatif('--watch'), { status: 0, stdout: 'ran', stderr: 'added new' });
});
