// What earlier formats stored reads as the present one would have stored it.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import tap from 'tap';
import { unpack } from '#src/base/fs/packed-stat.js';
import { reasonFor } from '#src/conflict/reasons.js';
import { readChanges } from '#src/store/change-file.js';
import { newState, readState } from '#src/store/state.js';

const FILE = [0, 420, 0, 0, 4, 10, 1, 10, 1, 7, 1, 1];

/** The change that a list of format 1 or 2 means by these rare fields. */
async function readEarlier(t, rare) {
  const path = join(t.testdir(), 'changes.jsonl');
  const lines = [{ times: [] }, ['/p/f', 'modified', FILE, FILE, 'run-1/f', 0, rare]];
  writeFileSync(path, lines.map((line) => `${JSON.stringify(line)}\n`).join(''));
  return (await readChanges(path, '/store', 1)).changes[0];
}

tap.test('each phrase for a stale change becomes the code that has those words', async (t) => {
  const phrases = ['changed', 'created', 'deleted'].flatMap((verb) => [
    `${verb} on the host`,
    `${verb} on the host during the run`,
  ]);
  phrases.push(
    'changed on the host during the commit',
    'the directory that was renamed is gone from the host',
  );
  for (const stale of phrases) {
    const { base } = await readEarlier(t, { stale });
    t.equal(reasonFor({ code: base.stale }), stale);
  }
});

tap.test('what the command saw becomes the base', async (t) => {
  const change = await readEarlier(t, {
    stale: 'changed on the host',
    seen: FILE,
    digest: 'd',
    inPlace: true,
  });
  t.strictSame(change.base, { stale: 'changed', stat: unpack(FILE), digest: 'd' });
  t.strictSame([change.inPlace, change.stale, change.seen], [true, undefined, undefined]);
  t.equal((await readEarlier(t, { seen: 'absent' })).base.stat, 'absent');
  t.equal((await readEarlier(t, { origin: '/p/g' })).base, undefined);
});

tap.test("format 1's count of -1 entries is no count", async (t) => {
  t.equal((await readEarlier(t, { entries: -1 })).entries, undefined);
});

tap.test('an earlier sandbox keeps its failure and its peers in view', async (t) => {
  const directory = t.testdir();
  const read = (more) => {
    const state = { ...newState('id', '/p', true), command: ['make'], count: 1, ...more };
    writeFileSync(join(directory, 'sandbox.json'), JSON.stringify(state));
    return readState(directory);
  };
  const failed = read({ format: 2, exitCode: 1, connections: ['a:1', 'b:2'] });
  t.strictSame(failed.notes, ['discarding cannot take back the connections to a:1, b:2']);
  t.strictSame(
    failed.disturbances.map(({ code, lasts }) => [code, lasts]),
    [['failed-run', true]],
  );
  t.equal(read({ format: 2, exitCode: 0, connections: [] }).disturbances, undefined);
  t.equal(read({ format: 1, exitCode: 0, connections: [] }).wasKept, true);
});
