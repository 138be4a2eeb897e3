import tap from 'tap';
import { playAs, until } from '../helpers/fixture.js';
import { Terminal } from '../helpers/terminal.js';
import { user } from '../helpers/users.js';
import { outcome, QUESTION, review, WHATIF, WRITE } from '../review/keys.js';

const test = playAs(tap, [user]);

test('keys typed ahead do not answer, with or without Enter', async (t, f) => {
  const terminal = await Terminal.whatif(t, f, [`${WRITE}; echo ready; read line`]);
  await terminal.shows('ready');
  terminal.type('for the command\ry\ry');
  await terminal.shows(QUESTION);
  terminal.type('n');
  await terminal.ended;
  t.equal(outcome(f), 'discarded');
});

for (const [name, text] of Object.entries({
  'pasted text': 'yarn install\r',
  'a reply of the terminal': '\x1b[?2026;2$y',
})) {
  test(`${name} does not answer`, async (t, f) => {
    const terminal = await review(t, f, [WRITE]);
    terminal.type(text);
    // A key that comes in one piece with the rest is ignored with it, so try until one counts.
    const timer = setInterval(() => terminal.type('k'), 300);
    await terminal.ended.finally(() => clearInterval(timer));
    t.equal(outcome(f), 'kept');
  });
}

test('it asks at the terminal, whatever stdin, stdout and stderr are', async (t, f) => {
  const terminal = await Terminal.run(
    t,
    f,
    ['sh', '-c', `yes | ${WHATIF} '${WRITE}' > ../out 2>&1`],
    { env: { PAGER: 'cat' } },
  );
  await terminal.shows('a  added +1');
  await terminal.shows(QUESTION);
  terminal.type('d');
  await terminal.shows('+new');
  await terminal.shows(QUESTION);
  terminal.type('?');
  await terminal.shows('discard the sandbox');
  await terminal.shows(QUESTION);
  terminal.type('n');
  await terminal.ended;
  t.equal(outcome(f), 'discarded');
});

playAs(tap)(
  's opens a shell in the sandbox, and the review resumes with what changed there',
  async (t, f) => {
    const terminal = await review(t, f, [WRITE], { env: { SHELL: '/bin/bash' } });
    terminal.type('s');
    await terminal.shows('This shell is in the sandbox');
    terminal.type('cat a a > b; exit\r');
    await terminal.shows('b  added +2');
    await terminal.shows(QUESTION);
    t.notOk(f.exists('b'));
    t.matchStrict(JSON.parse(f.whatif(['summary', '--json']).stdout), {
      command: [WRITE],
      changes: { length: 2 },
    });
    terminal.type('y');
    await until(() => terminal.text.includes('Committed 2 changes'));
    t.equal(f.read('b'), 'new\nnew\n');
  },
);
