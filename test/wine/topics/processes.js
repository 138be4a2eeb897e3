// Starting programs, and ending all that they start.
import fs from 'node:fs';
import { join } from 'node:path';
import { driveC } from '../../../scripts/wine/setup.js';
import { countProcesses, node, NODE, PACKAGE, test, until, WHATIF } from '../project.js';

const SLEEPER = 'setTimeout(() => {}, 3e5)';

/**
 * Leaves a grandchild whose parent has ended, so that no walk over parents finds it. The child is
 * detached too, or Node would make a job object for it: Wine 8.0 reads freed memory when it ends a
 * job that holds such an empty one, and its server may crash.
 */
const LEAVE_ORPHAN = `
  const detach = "child_process.spawn(process.execPath, ['-e', '${SLEEPER}'], " +
    "{ detached: true, stdio: 'ignore' }).unref()";
  child_process.spawnSync(process.execPath, ['-e', detach], { detached: true });
  console.log('left one');`;

const sleepers = (count) =>
  until(
    () => countProcesses(SLEEPER) === count,
    () => `${count} processes, not ${countProcesses(SLEEPER)}`,
  );

test('--timeout ends the command and its orphans', async (t, p) => {
  const command = node(`${LEAVE_ORPHAN} ${SLEEPER}`);
  const run = p.start([...WHATIF, '--unfenced', '--timeout', '15s', ...command]);
  await sleepers(1);
  t.equal((await run.ended).status, 124);
  await sleepers(0);
});

test('what a command leaves running is ended, and named', async (t, p) => {
  t.match(await p.commit(...node(LEAVE_ORPHAN)), /background.*node\.exe/);
  await sleepers(0);
});

test("a command's processes end when whatif is killed", async (t, p) => {
  const run = p.start([...WHATIF, '--unfenced', ...node(`${LEAVE_ORPHAN} ${SLEEPER}`)]);
  await sleepers(1);
  await run.kill();
  await t.resolves(sleepers(0));
});

test('without the helper, a command is still run, and ended at --timeout', async (t, p) => {
  const installed = join(driveC, 'tools/node_modules/whatif');
  fs.cpSync(fs.realpathSync(join(installed, 'dist')), join(installed, 'bare'), {
    recursive: true,
    filter: (path) => !path.endsWith('.exe'),
  });
  const bare = [NODE, `${PACKAGE}\\bare\\whatif.cjs`, '--unfenced'];
  t.equal((await p.start([...bare, '-y', 'echo x>made']).ended).status, 0);
  t.strictSame(p.list(), ['made']);
  const run = p.start([...bare, '--timeout', '8s', ...node(SLEEPER)]);
  t.equal((await run.ended).status, 124);
  await sleepers(0);
});

test("the exit status is the command's, or 127", async (t, p) => {
  t.equal((await p.whatif('--unfenced', ...node('process.exit(7)'))).status, 7);
  t.equal((await p.whatif('--unfenced', 'exit', '4')).status, 4);
  t.equal((await p.whatif('--unfenced', '.\\missing', 'x')).status, 127);
});

test('a batch file gets its arguments quoted once', async (t, p) => {
  p.write({
    'my tools/own.bat': '@echo [%~1][%~2]>own.txt\r\n',
    'shim.cmd': '@node show.js %*\r\n',
    'show.js': 'require("fs").writeFileSync("shim.txt", JSON.stringify(process.argv.slice(2)))',
  });
  await p.commit('my tools\\own', 'a b', 'plain');
  t.equal(p.read('own.txt'), '[a b][plain]\r\n');

  const words = ['a b', 'x&echo y>injected', 'end\\', '', '(^)', 'x"&echo y'];
  await p.commit('shim', ...words);
  t.strictSame(JSON.parse(p.read('shim.txt')), words);
  t.notOk(p.has('injected'));
  t.matchStrict(await p.whatif('--unfenced', 'shim', 'a\nb'), {
    status: 126,
    output: /line break/,
  });
});
