import tap from 'tap';
import { findExpired, RETENTION } from '#src/store/retention.js';

const NOW = 1e12;
const young = { time: NOW - RETENTION.shortestMs + 1 };
const middling = { time: NOW - RETENTION.shortestMs };
const old = { time: NOW - RETENTION.longestMs - 1 };

/** The indexes of the records that expire, by the reason. */
function expiredOf(...records) {
  const whole = records.map((record, id) => ({
    id,
    undoable: true,
    count: 1,
    time: NOW,
    bytes: 0,
    ...record,
  }));
  const reasons = Object.entries(findExpired(whole, NOW)).filter(([, list]) => list.length > 0);
  return Object.fromEntries(reasons.map(([reason, list]) => [reason, list.map(({ id }) => id)]));
}

tap.test('records expire by age, size and number', async (t) => {
  t.strictSame(expiredOf(old, {}, {}), { tooOld: [0] });
  t.strictSame(expiredOf({ ...middling, bytes: 1 }, { ...middling, bytes: RETENTION.bytes }, {}), {
    tooLarge: [0],
  });
  t.strictSame(expiredOf(...Array(RETENTION.records + 1).fill(middling)), { tooMany: [0] });
});

tap.test('none goes for size or number within a day', async (t) => {
  t.strictSame(
    expiredOf({ ...young, bytes: 2 * RETENTION.bytes }, { bytes: 2 * RETENTION.bytes }, {}),
    {},
  );
  t.strictSame(expiredOf(...Array(2 * RETENTION.records).fill(young)), {});
});

tap.test('a huge record does not take the earlier ones along', async (t) => {
  const small = { ...middling, bytes: 1 };
  t.strictSame(expiredOf(small, { bytes: 2 * RETENTION.bytes }, {}), {});
  t.strictSame(expiredOf(small, { ...middling, bytes: 2 * RETENTION.bytes }, {}), {
    tooLarge: [1],
  });
});

tap.test('commits that had nothing to do push out only their like', async (t) => {
  const empty = (length, cwd) => Array(length).fill({ count: 0, cwd });
  const crowd = Array.from({ length: RETENTION.records }, (_, cwd) => empty(1, cwd)).flat();
  t.strictSame(expiredOf(middling, {}, ...crowd), {});
  t.strictSame(expiredOf(...empty(1, '/a'), ...empty(RETENTION.empty + 1, '/b')), { tooMany: [1] });
});

tap.test('what shields the newest commit from a bare undo stays as long as that', async (t) => {
  const shield = { ...old, cwd: '/a', count: 0 };
  t.strictSame(expiredOf({ ...old, cwd: '/a' }, shield, shield, { count: 0, cwd: '/b' }), {
    tooOld: [1],
  });
});

tap.test('the newest that can be undone never does', async (t) => {
  t.strictSame(expiredOf(old, { ...old, bytes: 2 * RETENTION.bytes }, { undoable: false }), {
    tooOld: [0],
  });
});
