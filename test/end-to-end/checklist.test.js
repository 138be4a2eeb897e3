import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { Terminal } from '../helpers/terminal.js';
import { user } from '../helpers/users.js';
import { FILES, files, picking, QUESTION } from '../review/keys.js';

const test = playAs(tap, [user]);

test('c: search, tick and commit; a paste only searches', async (t, f) => {
  const line = String.raw`${FILES}; echo > "$(printf 'z\033[2J')"`;
  const terminal = await picking(t, f, line, 'c');
  await terminal.shows('7 found, 0 ticked');
  for (const [keys, shown] of [
    ['d/\r', '3 found, 0 ticked): d/'],
    ['\x01', '3 found, 3 ticked'],
    ['\x1b[B', '> [x] d/y'],
    [' ', '3 found, 2 ticked'],
    ['q', '0 found'],
    ['\x7f', '3 found'],
  ]) {
    terminal.type(keys);
    await terminal.shows(shown);
  }
  terminal.type('\r');
  await terminal.ended;
  t.equal(files(f), 'd/x d/z');
  t.notMatch(terminal.raw, '\x1b[2J');
});

test("review asks which sandbox, and its shell keeps the run's -x and --hide", async (t, f) => {
  f.sh('echo private > hidden');
  f.keep('echo > first', ['-x', '--hide', 'hidden']);
  f.keep('echo > second');
  const terminal = await Terminal.whatif(t, f, ['review'], { env: { SHELL: '/bin/sh' } });
  await terminal.shows('2 found');
  terminal.type('first');
  await terminal.shows('1 found');
  terminal.type('\r');
  await terminal.shows(QUESTION);
  terminal.type('s');
  await terminal.shows('This shell is in the sandbox');
  terminal.type('readlink /proc/self/ns/net > first; cat hidden >> first; exit 0\r');
  await terminal.shows(QUESTION);
  terminal.type('y');
  await terminal.ended;
  t.match(f.read('first'), /^net:\[\d+\]\n$/);
  t.not(f.read('first'), f.sh('readlink /proc/self/ns/net'));
});
