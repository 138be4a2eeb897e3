import xterm from '@xterm/headless';
import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { Terminal } from '../helpers/terminal.js';
import { command, user } from '../helpers/users.js';
import { answer, follow, hint, QUESTION, review } from '../review/keys.js';

const test = playAs(tap, [user]);

test('summary is a tree on a terminal, and lines in a pipe', async (t, f) => {
  f.sh('seq 5 > a');
  f.keep('seq 3 9 > a');
  t.strictSame(f.summary(), ['a (modified)']);
  const shown = async (words, env) => {
    const terminal = await Terminal.whatif(t, f, ['summary', ...words], { env });
    await terminal.shows('a  modified +4 -2');
    return terminal.raw.includes('\x1b[');
  };
  t.strictSame(
    [
      await shown([]),
      await shown([], { NO_COLOR: '1' }),
      await shown(['--color', 'never']),
      await shown(['--color', 'always'], { NO_COLOR: '1' }),
    ],
    [true, false, false, true],
  );
});

test('| head ends quietly', (t, f) => {
  f.keep('seq -f "%0200g" 1000 | xargs touch');
  for (const flag of ['', '--json'])
    t.matchStrict(
      f.exec([
        'sh',
        '-c',
        `"$0" "$1" summary ${flag} | head -1 | wc -l`,
        process.execPath,
        command,
      ]),
      { stdout: /^ *1\n$/, stderr: /^$/ },
    );
});

test('what the command printed, or named its files, cannot hide the review', async (t, f) => {
  const terminal = await review(
    t,
    f,
    [
      String.raw`echo > ~/.bashrc; echo > "$(printf 'z\033[2J\033[H')"; printf '\033[8m\033(0\033[1;2r'; stty -opost`,
    ],
    { cols: 40 },
  );
  const screen = new xterm.Terminal({ cols: 40, rows: 24, allowProposedApi: true });
  await new Promise((resolve) => screen.write(terminal.raw, resolve));
  const lines = Array.from({ length: 24 }, (_, row) => screen.buffer.active.getLine(row));
  t.match(
    lines.map((line) => line.translateToString(true)).join('\n'),
    /High impact: shell start-up file\n +~\/\.bashrc +added \+1[^]*"z\\033\[2J\\033\[H"[^]*Commit these changes\?/,
  );
  t.notOk(lines.some((line) => line.isWrapped || line.getCell(2).isInvisible()));
});

test('with no terminal, the list goes to stderr, and its hint commits just that', (t, f) => {
  const { status, stdout, stderr } = f.whatif([
    '--ignore',
    '*.log',
    '-E',
    "it's\t",
    String.raw`echo > a; echo > b.log; echo > "$(printf "it's\\t")"`,
  ]);
  t.strictSame([status, stdout], [0, '']);
  t.match(stderr, `${f.project}/a (added)\n2 changes left out`);
  const committed = follow(f, hint(stderr, 'commit'));
  t.strictSame(Object.keys(f.tree()), ['.', 'a']);
  f.must(['-y', 'echo > later']);
  follow(f, hint(committed.stderr, 'back'));
  t.strictSame(Object.keys(f.tree()), ['.', 'later'], 'and so does the hint to undo');
});

test('whatif review', async (t, f) => {
  const box = f.keep('echo a > a; echo b > b');
  t.equal(f.whatif(['review']).status, 1, 'cannot decide without a terminal');
  t.match(f.must(['review', '--dry-run']).stdout, 'a (added)');
  t.equal(f.must(['review', '-n']).stdout, `${box}\n`);
  const terminal = await review(t, f, ['review', '--only', 'a']);
  t.match(terminal.text, '1 change left out by the filters');
  terminal.type('y');
  t.equal((await terminal.ended).exitCode, 0);
  t.strictSame(f.summary(), ['b (added)']);
  f.must(['review', '-y']);
  t.equal(f.read('b'), 'b\n');
});

test('after a conflict nothing is lost, and each way on works', async (t, f) => {
  f.sh('echo old > a');
  const first = await review(t, f, ['echo new > a; echo b > b']);
  f.sh('echo mine too > a');
  first.type('y');
  t.equal((await first.ended).exitCode, 125);
  t.strictSame([f.read('a'), f.exists('b')], ['mine too\n', false]);
  t.match(follow(f, hint(first.text, 'compare with the host')).stdout, '-mine too\n+new');

  const second = await Terminal.whatif(
    t,
    f,
    hint(first.text, 'pick other changes').split(' ').slice(1),
  );
  await second.shows('(changed on the host)');
  await second.shows(QUESTION);
  second.type('p');
  await answer(second, 'ny');
  await second.ended;
  t.strictSame([f.read('a'), f.exists('b')], ['mine too\n', true]);
  follow(f, hint(first.text, 'overwrite'));
  t.equal(f.read('a'), 'new\n');
});

test('the hint after a conflict repeats the paths', (t, f) => {
  f.keep('echo new > "a a"; echo b > b');
  f.sh('echo mine > "a a"');
  follow(f, hint(f.whatif(['commit', '--', 'a a']).stderr, 'overwrite'));
  t.strictSame([f.read('a a'), f.summary()], ['new\n', ['b (added)']]);
});
