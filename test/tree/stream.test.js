// A list of changes that lies on disk behaves as the same list in memory.
import { readdirSync } from 'node:fs';
import tap from 'tap';
import { FingerprintMap, fingerprint } from '#src/base/fingerprints.js';
import { Spool, SPOOL_LIMITS } from '#src/base/fs/spool.js';
import { SpooledMap } from '#src/base/fs/spooled-map.js';
import { joinSorted } from '#src/base/stream.js';
import { compose, invert } from '#src/tree/algebra.js';
import { compareChanges } from '#src/tree/model.js';
import { partition, select } from '#src/tree/select.js';
import {
  amend,
  byOrigin,
  ChangeCollector,
  ChangeStream,
  collect,
  indexOf,
  isOnDisk,
  withIndex,
  withIndexed,
} from '#src/tree/stream.js';
import { added, deleted, DIRECTORY, many, modified, renamed } from '../review/changes.js';

const skip = process.platform === 'win32' && 'the paths are POSIX paths';
Object.assign(SPOOL_LIMITS, { held: 40, block: 3, run: 5 });

/** Seeded, and good enough to shuffle by. */
const chance = (...seed) => fingerprint(seed.join()) % 1000;
const names = (changes) => [...changes].map(({ kind, path }) => `${kind} ${path}`);

const CHANGES = [
  added('/p/new', DIRECTORY),
  ...many(8, (n) => added(`/p/new/${n}`)),
  added('/p/new.txt'),
  added('/p/new/\udcff\n'),
  deleted('/p/old', DIRECTORY),
  ...many(8, (n) => deleted(`/p/old/${n}`)),
  { ...added('/p/moved'), movedFrom: '/p/old/5' },
  renamed('/p/z', '/p/b'),
  { ...deleted('/p/b/x'), origin: '/p/z/x' },
  ...many(4, (n) => added(`/p/b/${n}`)),
  ...many(8, (n) => modified(`/p/edit${n}`)),
].sort(compareChanges);

const streamed = (t) => collect(structuredClone(CHANGES).reverse(), t.testdir());

tap.test('a spool sorts what comes in any order, and leaves no file', async (t) => {
  const directory = t.testdir();
  for (const length of [0, 1, 3, 4, 5, 6, 200]) {
    const items = many(length, (index) => (index % 20 < 10 ? index : chance(length, index)));
    const spool = new Spool({ directory, compare: (a, b) => a - b });
    for (const item of items) spool.push(item);
    const stream = spool.finish();
    const sorted = items.toSorted((a, b) => a - b);
    t.strictSame([stream.length, [...stream], [...stream]], [length, sorted, sorted]);
  }
  t.strictSame(readdirSync(directory), []);
});

tap.test('a join gives each item once', async (t) => {
  t.strictSame(
    [...joinSorted([1, 3, 4], [0, 3, 5], (a, b) => a - b)],
    [
      [undefined, 0],
      [1, undefined],
      [3, 3],
      [4, undefined],
      [undefined, 5],
    ],
  );
});

tap.test('only directories, moves and one change of a kind stay in memory', { skip }, async (t) => {
  const changes = streamed(t);
  t.type(changes, ChangeStream);
  t.strictSame(names(changes), names(CHANGES));
  t.equal(indexOf(changes).length, 10);
  const origins = [...byOrigin(changes)].map(({ origin, path }) => origin ?? path);
  t.strictSame(origins.slice(-3), ['/p/old/7', '/p/z', '/p/z/x']);
});

tap.test('what is altered in the index is not amended again', { skip }, async (t) => {
  const amended = amend(streamed(t), (change) => (change.base = { digest: 'all' }));
  const isOne = ({ path }) => path === '/p/edit3';
  const changes = withIndexed(amended, isOne);
  indexOf(changes).find(isOne).base = { digest: 'one' };
  t.strictSame(
    [...changes].map(({ base }) => base.digest),
    CHANGES.map((change) => (isOne(change) ? 'one' : 'all')),
  );
});

tap.test('any choice takes the same changes from a stream', { skip }, async (t) => {
  const set = { changes: streamed(t), directory: t.testdirName };
  for (let seed = 0; seed < 100; seed++) {
    const choice = {
      wanted: ({ path }) => chance(seed, path) < 10 * seed,
      unwanted: ({ path }) => chance(path, seed) < 80,
    };
    const expected = select(CHANGES, choice);
    const { chosen, remainder } = partition(set, choice);
    t.strictSame(
      [names(chosen), names(remainder)],
      [names(expected), names(CHANGES.filter((change) => !expected.includes(change)))],
    );
  }
});

tap.test('the upper set wins, and keeps the directories that it needs', { skip }, async (t) => {
  const below = [deleted('/p/d', DIRECTORY), modified('/p/f'), modified('/p/g/x'), added('/p/g/y')];
  const above = [added('/p/d/n'), deleted('/p/f'), deleted('/p/g', DIRECTORY)];
  const hidden = [];
  const changes = names(compose(below, above, ({ lower }) => hidden.push(lower.path)));
  t.strictSame(changes, ['added /p/d/n', 'deleted /p/f', 'deleted /p/g', 'deleted /p/g/x']);
  t.strictSame(hidden, ['/p/f', '/p/g/x', '/p/g/y']);
});

tap.test('an inverse goes back to the old path', async (t) => {
  const { path, origin, kind } = invert(renamed('/p/a', '/p/b'), undefined, (same) => same);
  t.strictSame([kind, path, origin], ['renamed', '/p/a', '/p/b']);
});

tap.test('a spooled map holds what a Map would, in whatever order it is used', async (t) => {
  const directory = t.testdir();
  const codec = { toLine: (value) => ({ value }), fromLine: ({ value }) => value };
  for (const [seed, keys] of [10, 30, 1000].entries()) {
    const [map, model] = [new SpooledMap(directory, codec), new Map()];
    const keyAt = (index) => `/${String(index % keys).padStart(3, '0')}\udcff`;
    for (let turn = 0; turn < 1500; turn++) {
      const key = keyAt(turn % 500 < 400 ? turn : chance(seed, turn));
      const isDeleted = chance(turn, seed) < 200;
      for (const each of [map, model]) each[isDeleted ? 'delete' : 'set'](key, turn);
    }
    const inOrder = [...model.keys()].sort();
    const values = map.values();
    t.strictSame([...map.keys()].sort(), inOrder);
    t.strictSame(
      many(keys, (index) => map.get(keyAt(index))),
      many(keys, (index) => model.get(keyAt(index))),
    );
    for (const key of inOrder) map.delete(key);
    t.strictSame(
      [...values],
      inOrder.map((key) => model.get(key)),
      'a reading holds still',
    );
    t.strictSame([map.isLong, [...map.values()]], [keys > 10, []]);
  }
  t.strictSame(readdirSync(directory), []);
});

tap.test('a map of fingerprints finds all values of a key, and no others', async (t) => {
  const map = new FingerprintMap();
  const key = (index) => fingerprint(`${index}:1700000000:${index % 7}`);
  for (let index = 0; index < 50_000; index++) map.add(key(index), index);
  map.add(key(7), -1);
  t.strictSame([map.get(key(7)), map.get(key(49_999))], [[-1, 7], [49_999]]);
  t.strictSame(many(50_000, (index) => map.get(key(50_000 + index))).flat(), []);
});

tap.test(
  'a long list that fits into memory gets an index, and stays there',
  { skip },
  async (t) => {
    const all = structuredClone(CHANGES);
    const isAt = (path) => (change) => change.path === path;
    const collector = new ChangeCollector(t.testdir(), SPOOL_LIMITS.held);
    for (const change of all.toReversed()) collector.push(change, change.path === '/p/new/7');
    let changes = collector.finish();
    t.equal(indexOf(changes).length, 11);
    t.ok(indexOf(changes).some(isAt('/p/new/7')), 'with what was pushed to it');

    let altered = 0;
    changes = amend(withIndexed(changes, isAt('/p/edit5')), () => altered++);
    changes = withIndex(
      changes,
      indexOf(changes).filter(({ path }) => path !== '/p/edit5'),
    );
    const positions = [...changes].map((change) => all.indexOf(change));
    t.strictSame(
      positions,
      [...all.keys()].filter((at) => all[at].path !== '/p/edit5'),
    );
    t.strictSame([altered, isOnDisk(changes)], [all.length, false]);
  },
);
