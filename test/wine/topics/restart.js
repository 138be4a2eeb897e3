// Telling one boot from the next, and one process from the next with its id.
import fs from 'node:fs';
import { join } from 'node:path';
import { boot, shutDown } from '../../../scripts/wine/setup.js';
import { node, NODE, test, WHATIF } from '../project.js';

const WAIT = 'setTimeout(() => {}, 3e5)';

async function startRun(p) {
  const command = node(`fs.writeFileSync("new", "x"); console.log("written"); ${WAIT}`);
  const run = p.start([...WHATIF, '--unfenced', '--name', 'box', ...command]);
  await run.printed('written');
  return run;
}

/** The files that hold the store's locks. Each is named PID_STARTED_... */
function claimsIn(p) {
  const store = join(p.top, 'store');
  const names = fs.readdirSync(store, { recursive: true });
  return names.filter((name) => /\/\d+_\d+_/.test(name)).map((name) => join(store, name));
}

test('a sandbox whose run a power cut has ended is not committed', async (t, p) => {
  await startRun(p);
  shutDown();
  boot();
  // A real machine takes longer to come back than a lock of another boot lasts.
  for (const claim of claimsIn(p)) fs.utimesSync(claim, 1e9, 1e9);
  const { status, output } = await p.whatif('commit', 'box');
  t.not(status, 0);
  t.match(output, /went down|restart|power/);
  t.strictSame(p.list(), []);
});

test('a lock is not kept by a later process that has the id of its holder', async (t, p) => {
  const run = await startRun(p);
  t.match((await p.whatif('discard', 'box')).output, /in use|running/);
  await run.kill();

  const script = `fs.writeFileSync("../pid", String(process.pid)); console.log("here"); ${WAIT}`;
  await p.start([NODE, '-e', script]).printed('here');
  const claims = claimsIn(p);
  t.ok(claims.length > 0);
  for (const claim of claims)
    fs.renameSync(claim, claim.replace(/\/\d+(?=_\d+_)/, `/${p.read('../pid')}`));
  const { status, output } = await p.whatif('discard', 'box');
  t.equal(status, 0, output);
});
