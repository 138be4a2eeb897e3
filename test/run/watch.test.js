// Each command waits for input until the test has seen the report, so that it is known to come during the run.
import xterm from '@xterm/headless';
import tap from 'tap';
import { playAs, until } from '../helpers/fixture.js';
import { Terminal } from '../helpers/terminal.js';
import { command, user } from '../helpers/users.js';

const [both, test] = [playAs(tap), playAs(tap, [user])];
const reports = (text) =>
  [...text.matchAll(/^whatif: ((?:added|modified|deleted) .*)/gm)].map(([, line]) => line).sort();

async function screenOf({ raw }, rows = 24) {
  const screen = new xterm.Terminal({ cols: 80, rows, allowProposedApi: true });
  await new Promise((resolve) => screen.write(raw, resolve));
  const { active } = screen.buffer;
  return Array.from({ length: active.length }, (_, row) =>
    active.getLine(row).translateToString(true),
  ).filter(Boolean);
}

for (const backend of ['overlay', 'clone']) {
  both(`changes are told as they happen, and only those (${backend})`, async (t, f) => {
    f.sh('mkdir d e; echo 1 > d/a; touch e/x same');
    const line = String.raw`echo 2 >> d/a; : >> same; touch new x.log "$(printf 'a\033\351')"; read go; rm -r e; read go; echo e > /dev/stderr`;
    const run = f.start([
      '--watch',
      '--backend',
      backend,
      '--ignore',
      '*.log',
      '--name',
      'box',
      line,
    ]);
    for (const text of ['modified d/a', 'added new']) await run.printed(text);
    run.child.stdin.write('\n');
    await run.printed('deleted e/\n');
    run.child.stdin.end('\n');
    const { status, stdout, stderr } = await run.ended;
    t.strictSame([status, stdout], [0, '']);
    t.strictSame(
      reports(stderr).filter((report) => report !== 'deleted e/x'),
      [String.raw`added "a\033\351"`, 'added new', 'deleted e/', 'modified d/a'],
    );
    t.match(stderr, /^e$/m);
  });
}

test('what an earlier run changed is not news, and the final scan is the same', async (t, f) => {
  f.sh('mkdir touched lib; touch gone lib/a secret');
  f.must(['--name', 'box', 'mkdir d; touch d/old; rm gone; mv lib src']);
  const run = f.start([
    '--watch',
    '--hide',
    'secret',
    '--name',
    'box',
    'touch touched d/new; read go',
  ]);
  await run.printed('added d/new');
  run.child.stdin.end('\n');
  t.strictSame(reports((await run.ended).stderr), ['added d/new']);
  t.matchOnlyStrict(f.summary('box'), [
    'd (created dir)',
    'd/new (added)',
    'd/old (added)',
    'gone (deleted)',
    'src (renamed from lib)',
    /^touched \(metadata: mtime/,
  ]);
});

test('in a log, no report lands inside a line of the command', (t, f) => {
  const line =
    'for n in 1 2 3; do printf "begin $n"; touch $n; sleep 0.3; echo " end" >&2; done; touch 4; printf last';
  const log = f.sh(`node '${command}' --watch --name box '${line}' > ../log 2>&1; cat ../log`);
  t.strictSame(
    log.split('\n').filter((text) => text && !text.startsWith('whatif: ')),
    ['begin 1 end', 'begin 2 end', 'begin 3 end', 'last'],
  );
  t.strictSame(reports(log), ['added 1', 'added 2', 'added 3', 'added 4']);
});

test('stdout and stderr keep their bytes, and a closed pipe reaches the command', (t, f) => {
  f.sh('head -c 3000000 /dev/urandom > data');
  f.sh(
    `node '${command}' --watch --name box 'cat data; cat data >&2' > ../out 2> ../err; cmp data ../out; cmp data ../err`,
  );
  t.equal(f.sh(`node '${command}' --watch --name box yes 2>&1 | head -n 1`), 'y\n');
});

for (const flags of [[], ['--pty']]) {
  test(`at a terminal, a prompt stays whole, and the screen of a full-screen program is left alone ${flags}`, async (t, f) => {
    const fullScreen = String.raw`stty -icanon; printf '\033[?1049hfull\n'; touch b; sleep 0.5; printf '\033[?1049l'; stty icanon; echo back`;
    const line = `seq 30; printf 'Name: '; touch a; sleep 0.3; printf '> '; read name; echo "hello $name"; read go; ${fullScreen}; read go`;
    const terminal = await Terminal.whatif(t, f, ['--watch', ...flags, '--name', 'box', line]);
    await terminal.shows('> ');
    terminal.type('me\r');
    await until(() => terminal.text.includes('added a'));
    terminal.type('\r');
    await terminal.shows('added b');
    terminal.type('\r');
    await terminal.ended;
    const screen = await screenOf(terminal);
    t.strictSame(
      screen.filter((row) => !row.startsWith('whatif: ')),
      [
        ...Array.from({ length: 30 }, (_, index) => `${index + 1}`),
        'Name: > me',
        'hello me',
        'back',
        'The sandbox box has 2 changes. To decide: whatif review box',
      ],
    );
    t.strictSame(reports(screen.join('\n')), ['added a', 'added b']);
  });
}

test('a long name does not wrap', async (t, f) => {
  const terminal = await Terminal.whatif(t, f, [
    '--watch',
    '--name',
    'box',
    `touch ${'x'.repeat(200)}end; read go`,
  ]);
  await terminal.shows('end');
  terminal.type('\r');
  await terminal.ended;
  t.match((await screenOf(terminal)).join('\n'), /^whatif: added x+…x+end\nThe sandbox box .*$/);
});
