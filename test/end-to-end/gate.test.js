import tap from 'tap';
import { inParallel } from '#src/base/lists.js';
import { HARMFUL, HARMLESS, SETUP } from '../explain/impact/commands.js';
import { playAs } from '../helpers/fixture.js';
import { needsOverlay, needsProgram, user } from '../helpers/users.js';

const test = playAs(
  tap,
  [user],
  (who) => needsOverlay(who) || needsProgram('rsync') || needsProgram('sqlite3'),
);

test('--confirm high stops each harmful command, and no harmless one', async (t, f) => {
  f.sh(SETUP);
  t.equal(Object.keys(HARMFUL).length, HARMLESS.length);
  // No run commits, so all see the same host.
  await inParallel([...HARMLESS], 2, async (line) => {
    const { status, stdout, stderr } = await f.start(['--dry-run', '--json', `set -e; ${line}`])
      .ended;
    if (!t.equal(status, 0, `${line} runs`, { stderr })) return;
    const { changes } = JSON.parse(stdout);
    const high = changes.filter(({ impact }) => impact === 'high');
    t.strictSame([changes.length > 0, high], [true, []], line);
  });
  await inParallel(Object.entries(HARMFUL), 2, async ([line, reason]) => {
    const { status, stderr } = await f.start(['-y', '--confirm', 'high', line]).ended;
    t.matchStrict({ status, stderr }, { status: 1, stderr: /needs a yes/ }, line);
    t.matchStrict(stderr, reason, `${line}: ${reason}`);
  });
});
