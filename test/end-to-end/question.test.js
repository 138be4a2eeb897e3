import tap from 'tap';
import { playAs } from '../helpers/fixture.js';
import { Terminal } from '../helpers/terminal.js';
import { user } from '../helpers/users.js';
import { outcome, QUESTION, review, WHATIF, WRITE } from '../review/keys.js';

const test = playAs(tap, [user]);

for (const [keys, expected] of Object.entries({
  'y': 'committed',
  'yes\r': 'committed',
  'n': 'discarded',
  'k': 'kept',
  '\r': 'kept',
  '\x03': 'kept',
  '\x04': 'kept',
})) {
  test(`${JSON.stringify(keys)}: the changes are ${expected}, and the terminal is as it was`, async (t, f) => {
    const terminal = await Terminal.run(t, f, [
      'sh',
      '-c',
      `was=$(stty -g); ${WHATIF} '${WRITE}; exit 3'; echo "status $?"; [ "$was" = "$(stty -g)" ]`,
    ]);
    await terminal.shows('The command failed with status 3');
    await terminal.shows(QUESTION);
    terminal.type(keys);
    await terminal.shows('status 3');
    t.equal((await terminal.ended).exitCode, 0);
    t.equal(outcome(f), expected);
  });
}

test('a hang-up keeps the sandbox', async (t, f) => {
  const terminal = await review(t, f, [WRITE]);
  terminal.pty.destroy();
  await terminal.ended;
  t.equal(outcome(f), 'kept');
});

test('SIGTERM keeps the sandbox, and restores the terminal', async (t, f) => {
  const terminal = await Terminal.run(t, f, [
    'sh',
    '-c',
    `was=$(stty -g); sh -c 'echo "pid $$"; exec "$@"' - ${WHATIF} '${WRITE}'; [ "$was" = "$(stty -g)" ]`,
  ]);
  await terminal.shows(QUESTION);
  process.kill(Number(/pid (\d+)/.exec(terminal.text)[1]), 'SIGTERM');
  t.equal((await terminal.ended).exitCode, 0);
  t.equal(outcome(f), 'kept');
});

test('Ctrl-Z stops it, and fg asks again', async (t, f) => {
  const terminal = await Terminal.run(t, f, [
    'bash',
    '--norc',
    '-ic',
    `${WHATIF} '${WRITE}'; echo "back in the shell"; fg`,
  ]);
  await terminal.shows(QUESTION);
  terminal.type('\x1a');
  await terminal.shows('back in the shell');
  await terminal.shows(QUESTION);
  terminal.type('y');
  await terminal.ended;
  t.equal(outcome(f), 'committed');
});
