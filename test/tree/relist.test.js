// A listing that is taken after another must equal one that is taken afresh, and share the rest.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import tap from 'tap';
import { findHelper } from '#src/base/helper/locate.js';
import { Listing, movedBetween } from '#src/tree/listing.js';
import { relist } from '#src/tree/relist.js';
import { Fixture } from '../helpers/fixture.js';

/** Longer than a tick of the clock that stamps files. */
const TICK_MS = 25;

function makeTree(t, filesEach) {
  const f = new Fixture(t);
  for (const directory of ['a/deep', 'b', 'c']) {
    fs.mkdirSync(f.path(directory), { recursive: true });
    for (let index = 0; index < filesEach; index++)
      fs.writeFileSync(f.path(directory, `f${index}`), 'x');
  }
  const list = async (before = new Listing(f.project), reader = {}) => {
    const listing = await relist({ location: f.project, before }, reader);
    await sleep(TICK_MS);
    return listing;
  };
  return { f, list };
}

const statsOf = (listing) =>
  Object.fromEntries(Array.from(listing.walk(), ({ path, entry }) => [path, entry.stat]));

// The larger tree is compared by the sums of its stamps.
for (const filesEach of [3, 400]) {
  tap.test(`what has moved is found, among ${3 * filesEach} files`, async (t) => {
    const { f, list } = makeTree(t, filesEach);
    const steps = [
      [() => {}, []],
      [() => fs.writeFileSync(f.path('a/deep/f1'), 'y'), ['', 'a', 'a/deep', 'a/deep/f1']],
      [() => fs.rmSync(f.path('b/f0')), ['', 'b', 'b/f0']],
      [() => fs.renameSync(f.path('a/deep'), f.path('c/x')), ['', 'a', 'a/deep', 'c', 'c/x']],
      [() => fs.writeFileSync(f.path('new'), ''), ['', 'new']],
      [() => fs.rmSync(f.project, { recursive: true }), ['']],
    ];
    let before = await list();
    for (const [change, moved] of steps) {
      change();
      const now = await list(before);
      t.strictSame(statsOf(now), statsOf(await list()));
      t.strictSame(
        movedBetween(before, now).sort(),
        moved.map((name) => join(f.project, name)),
      );
      before = now;
    }
  });

  tap.test(`a racy entry counts as moved, among ${3 * filesEach} files`, async (t) => {
    const { f, list } = makeTree(t, filesEach);
    const before = await list();
    before.at(f.path('b/f1')).isRacy = true;
    const now = await list(before);
    t.strictSame(movedBetween(before, now), [f.project, f.path('b'), f.path('b/f1')]);
    t.equal((await list(now)).root, now.root, 'only once');
  });
}

const withHelper = { skip: !findHelper() && 'needs the helper' };

tap.test('a tree in which nothing has moved is not read', withHelper, async (t) => {
  const { f, list } = makeTree(t, 400);
  const before = await list();
  fs.writeFileSync(f.path('new'), '');
  const seen = [];
  await list(before, { takes: ({ path }) => seen.push(path) > 0 });
  t.strictSame(seen.sort(), [f.project, ...['a', 'b', 'c', 'new'].map((name) => f.path(name))]);
});

tap.test('a file that is open for writing is racy', withHelper, async (t) => {
  const { f, list } = makeTree(t, 3);
  const fd = fs.openSync(f.path('b/f1'), 'r+');
  t.teardown(() => fs.closeSync(fd));
  const listing = await list(undefined, { writableSince: 0 });
  t.strictSame(
    listing.filter(({ isRacy }) => isRacy).map(({ path }) => path),
    [f.path('b/f1')],
  );
});

tap.test('a directory that was not entered is asked about again', async (t) => {
  const { f, list } = makeTree(t, 600);
  const before = await list(undefined, { enters: ({ path }) => path !== f.path('a/deep') });
  t.equal(before.at(f.path('a/deep/f0')), undefined);
  t.strictSame(statsOf(await list(before)), statsOf(await list()));
});
