// The command has the caller's real terminal.
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { Terminal } from '../helpers/terminal.js';
import { command, needsOverlay, needsProgram, root, user } from '../helpers/users.js';

const test = playAs(
  tap,
  [root, user],
  (who) => needsOverlay(who) || needsProgram('vi') || needsProgram('python3'),
);

async function shell(t, f) {
  const terminal = await Terminal.run(t, f, ['bash', '--norc'], {
    env: { PS1: 'host> ', WHATIF_BIN: command, SHELL: '/bin/sh' },
  });
  await terminal.shows('host> ');
  return terminal;
}

test('it has a name and a size, and learns of a new one', async (t, f) => {
  const terminal = await Terminal.whatif(t, f, [
    '-y',
    'tty; trap "stty size; exit" WINCH; stty size < /dev/tty; while :; do sleep 0.05; done',
  ]);
  await terminal.shows('24 80');
  terminal.pty.resize(100, 30);
  await terminal.shows('30 100');
  t.match(terminal.text, /^\/dev\/pts\/\d+\n/);
});

test('Ctrl-C ends the command, and what it did can still be committed', async (t, f) => {
  const terminal = await Terminal.whatif(t, f, ['touch a; echo ready; exec sleep 1000']);
  await terminal.shows('ready');
  terminal.type('\x03');
  await terminal.shows('Commit these changes?');
  terminal.type('y\r');
  t.matchStrict(await terminal.ended, { signal: 2 });
  t.ok(f.exists('a'));
});

test('Ctrl-Z and fg', async (t, f) => {
  const terminal = await shell(t, f);
  terminal.type('$WHATIF_BIN -y \'echo rea""dy; read word; echo $word > a\'\r');
  await terminal.shows('ready');
  await terminal.suspend();
  await terminal.shows('host> ');
  terminal.type('fg\r');
  await terminal.shows('read word');
  terminal.type('typed\r');
  await terminal.shows('Committed');
  t.equal(f.read('a'), 'typed\n');
});

test('a shell with job control, and the question after it', async (t, f) => {
  const terminal = await shell(t, f);
  terminal.type('PS1="in""side> " $WHATIF_BIN bash --norc\r');
  await terminal.shows('inside> ');
  terminal.type('sh -c \'echo rea""dy; exec sleep 1000\'\r');
  await terminal.shows('ready');
  terminal.type('\x1a');
  await terminal.shows('Stopped');
  terminal.type('kill -9 %1; wait; touch a; exit 0\rexit 0\r');
  await terminal.shows('Commit these changes?');
  terminal.type('y\r');
  await terminal.shows('host> ');
  t.notMatch(terminal.text, /no job control|cannot set terminal/);
  t.ok(f.exists('a'));
});

test('an editor', async (t, f) => {
  f.sh('echo old > a');
  const terminal = await Terminal.whatif(t, f, ['-y', 'vi', 'a']);
  await terminal.shows('old');
  terminal.type('cwnew\x1b:wq\r');
  await terminal.ended;
  t.equal(f.read('a'), 'new\n');
});

test('an installer on stdin does not answer the question', async (t, f) => {
  f.sh('printf "touch installed\\nexit\\ny\\ny\\n" > ../installer.sh');
  const terminal = await Terminal.run(t, f, ['sh', '-c', `cat ../installer.sh | '${command}' sh`]);
  await terminal.shows('Commit these changes?');
  t.notOk(f.exists('installed'));
  terminal.type('y\r');
  await terminal.ended;
  t.ok(f.exists('installed'));
});

test('the command cannot type into the terminal', async (t, f) => {
  const terminal = await Terminal.whatif(t, f, [
    '-y',
    'python3',
    '-c',
    'import fcntl, termios; fcntl.ioctl(0, termios.TIOCSTI, b"y")',
  ]);
  await terminal.shows('Operation not permitted');
  t.matchStrict(await terminal.ended, { exitCode: 1 });
});
