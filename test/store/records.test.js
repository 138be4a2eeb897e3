import tap from 'tap';
import { expired, EXPIRY } from '#src/store/records.js';

const NOW = 1e12;
const expiredOf = (...records) =>
  expired(
    records.map((record, id) => ({ id, undoable: true, time: NOW, bytes: 0, ...record })),
    NOW,
  )
    .map(({ id }) => id)
    .sort();
const old = { time: NOW - EXPIRY.ms - 1 };

tap.test('records expire by age, size and number', async (t) => {
  t.same(expiredOf(old, {}, {}), [0]);
  t.same(expiredOf({}, { bytes: EXPIRY.bytes }, { bytes: 1 }), [0, 1]);
  t.same(expiredOf(...Array(EXPIRY.records + 1).fill({})), [0]);
});

tap.test('the newest that can be undone never does', async (t) => {
  t.same(expiredOf(old, { ...old, bytes: 2 * EXPIRY.bytes }, { undoable: false }), [0]);
});
