// Telling one boot from the next, and one process from the next with its id.
import fs from 'node:fs';
import { join } from 'node:path';
import { boot, shutDown } from '../../../scripts/wine/setup.js';
import { node, test, WHATIF } from '../project.js';

const WRITE_AND_WAIT = node(
  'fs.writeFileSync("new", "x"); console.log("written"); setTimeout(() => {}, 3e5)',
);

test('a sandbox whose run a power cut has ended is not committed', async (t, p) => {
  const run = p.start([...WHATIF, '--unfenced', '-n', ...WRITE_AND_WAIT]);
  await run.printed('written');
  shutDown();
  boot();
  const { status, output } = await p.whatif('commit');
  t.not(status, 0);
  t.match(output, /went down|restart|power/);
  t.same(p.list(), []);
});

test('a lock is not kept by a later process that has the id of its holder', async (t, p) => {
  const run = p.start([...WHATIF, '--unfenced', '--name', 'box', ...WRITE_AND_WAIT]);
  await run.printed('written');
  t.match(await p.whatif('discard', 'box'), { output: /in use|running/ });

  // A claim is named PID_STARTED_..., so this one now speaks of an earlier process with that id.
  const store = join(p.top, 'store');
  const claims = fs
    .readdirSync(store, { recursive: true })
    .filter((name) => /\/\d+_\d+_/.test(name));
  t.ok(claims.length > 0);
  for (const claim of claims)
    fs.renameSync(join(store, claim), join(store, claim.replace(/\/(\d+)_\d+_/, '/$1_12345_')));
  const { status, output } = await p.whatif('discard', 'box');
  t.equal(status, 0, output);
});
