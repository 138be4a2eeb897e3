import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import tap from 'tap';
import { choosePager } from '#src/review/pager.js';
import { playAs } from '../helpers/fixture.js';
import { Terminal } from '../helpers/terminal.js';
import { command, needsOverlay, needsProgram, user } from '../helpers/users.js';

const test = playAs(tap, [user], (who) => needsOverlay(who) || needsProgram('less'));

tap.test('which pager', async (t) => {
  t.strictSame(
    [{}, { PAGER: 'most -s' }, { PAGER: '' }, { PAGER: 'cat' }, { TERM: 'dumb' }].map(choosePager),
    ['less', 'most -s', undefined, undefined, undefined],
  );
});

/** Says afterwards how whatif ended, and whether the terminal is as it was. */
const inShell = (t, f, words, env) =>
  Terminal.run(
    t,
    f,
    [
      'sh',
      '-c',
      `trap : INT; modes=$(stty -g); node '${command}' ${words}; echo "status $?"; [ "$modes" = "$(stty -g)" ] && echo restored`,
    ],
    { env },
  );

test('less shows colours, takes Ctrl-C for itself, and can be left early', async (t, f) => {
  f.keep('seq 200000 > long');
  const terminal = await inShell(t, f, 'diff', { LESS: '-Psprompt' });
  await terminal.shows('prompt');
  t.match(terminal.raw, '\x1b[32m+1');
  terminal.type('\x03');
  // less overlooks a signal that comes just before it reads, and then drops the next key.
  await terminal.shows('prompt', { pressing: '\f' });
  terminal.type('q');
  await terminal.shows('status 0\nrestored');
});

test('$PAGER is a shell line, and gets safe text even without colour', async (t, f) => {
  f.keep(String.raw`printf 'a\033[2Kb\n' > new`);
  await (
    await Terminal.whatif(t, f, ['diff'], { env: { PAGER: 'cat > "$HOME/paged"', NO_COLOR: '1' } })
  ).ended;
  const paged = readFileSync(join(f.home, 'paged'), 'utf8');
  t.match(paged, '\n+a\\033[2Kb\n');
  t.notMatch(paged, '\x1b');
});

test('without the pager, the diff is shown all the same', async (t, f) => {
  f.keep('echo text > new');
  for (const PAGER of ['no-such-pager', 'no-such-pager "a b"']) {
    const terminal = await inShell(t, f, 'diff', { PAGER });
    await terminal.shows('cannot run the pager');
    await t.resolves(terminal.shows('+text\nstatus 0'));
  }
});

test('the terminal is restored when the pager is killed, and when whatif is told to end', async (t, f) => {
  f.keep('seq 1000 > long');
  const pager = (line) => {
    f.sh(
      `printf '#!/bin/sh\\nstty -icanon -echo < /dev/tty; ${line}\\n' > ../pager; chmod +x ../pager`,
    );
    return inShell(t, f, 'diff', { PAGER: join(f.home, 'pager') });
  };
  await t.resolves((await pager('kill -9 $$')).shows('status 0\nrestored'));
  await t.resolves((await pager('kill $PPID; exec sleep 100')).shows('status 143\nrestored'));
});

test("the review's d key pages at the terminal when stdin and stdout are elsewhere", async (t, f) => {
  const terminal = await inShell(t, f, `'seq 500 > long' < /dev/null > ../out`, {
    LESS: '-Psprompt',
  });
  await terminal.shows('Commit these changes?');
  terminal.type('d');
  await terminal.shows('+5\n');
  await terminal.shows('prompt');
  terminal.type('\x03');
  await terminal.shows('prompt', { pressing: '\f' });
  terminal.type('q');
  await terminal.shows('Commit these changes?');
  terminal.type('y');
  await terminal.shows('status 0\nrestored');
  t.ok(f.exists('long'));
  t.equal(readFileSync(join(f.home, 'out'), 'utf8'), '');
});
