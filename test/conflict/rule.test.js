import { statSync } from 'node:fs';
import tap from 'tap';
import { causeOfConflict, HostRule } from '#src/conflict/rule.js';
import { reasonFor } from '#src/conflict/reasons.js';
import { isUntouched } from '#src/conflict/untouched.js';
import { isStoredTime, mayHaveChangedSince } from '#src/base/fs/clock.js';

const file = (more) => ({
  type: 'file',
  mode: 0o644,
  uid: 1,
  gid: 1,
  size: 4,
  mtime: 10,
  mtimeNs: 1,
  ctime: 10,
  ctimeNs: 1,
  ino: 7,
  dev: 1,
  links: 1,
  ...more,
});
const directory = (more) => file({ type: 'directory', size: 0, ...more });
const PATH = '/nonexistent/f';

function isAsSeen(change, now, restored = {}) {
  const rule = new HostRule({ directory: '/nonexistent' }, (is, was) => restored[is] === was);
  return rule.isAsSeen(
    { path: PATH, kind: 'modified', before: file(), after: file(), ...change },
    PATH,
    now,
  );
}

tap.test('a file is untouched only with the same inode and ctime', async (t) => {
  t.ok(isUntouched(file(), file(), 'modified'));
  t.notOk(isUntouched(file(), file({ ctimeNs: 2 }), 'modified'));
  t.notOk(isUntouched(file(), file({ ino: 8 }), 'modified'));
});

tap.test('a directory is judged by its attributes, and by its inode if it stays', async (t) => {
  t.ok(isUntouched(directory(), directory({ ctime: 11, mtime: 11 }), 'metadata'));
  t.notOk(isUntouched(directory(), directory({ mode: 0o700 }), 'deleted'));
  t.ok(isUntouched(directory(), directory({ ino: 8 }), 'deleted'));
  t.notOk(isUntouched(directory(), directory({ ino: 8 }), 'renamed'));
});

tap.test('what cannot be proved is a conflict', async (t) => {
  t.notOk(isAsSeen({ base: { stale: 'changed' } }, file()), 'the version that was seen is unknown');
  t.notOk(isAsSeen({}, file({ ctime: 11 })), 'equal size and mtime prove nothing');
  t.notOk(
    isAsSeen({ base: { digest: 'x' } }, file({ ctime: 11, links: 2 })),
    'a file that cannot be read',
  );
  t.notOk(isAsSeen({}, undefined));
  t.notOk(isAsSeen({ base: { stale: 'created', stat: 'absent' } }, file()));
});

tap.test('another file with the same size and ctime does not vouch for itself', async (t) => {
  const path = `${t.testdir({ f: 'twin' })}/f`;
  const { ctimeNs } = statSync(path, { bigint: true });
  const stamp = { ctime: Number(ctimeNs / 10n ** 9n), ctimeNs: Number(ctimeNs % 10n ** 9n) };
  const change = { path, kind: 'modified', before: file(stamp), after: file() };
  const rule = new HostRule({ directory: '/nonexistent' }, () => false);
  t.notOk(rule.isAsSeen(change, path, file({ ...stamp, ino: 8 })));
});

tap.test('what can be proved is none', async (t) => {
  t.ok(isAsSeen({ base: { stale: 'changed', stat: file({ ino: 9 }) } }, file({ ino: 9 })));
  t.ok(isAsSeen({ base: { stale: 'created', stat: 'absent' } }, undefined));
  t.ok(isAsSeen({}, file({ ctime: 11 }), { '7:11:1': '7:10:1' }), 'whatif has put it back');
  t.ok(isAsSeen({ before: file({ size: 0 }) }, file({ size: 0, ino: 8 })), 'it is empty again');
});

tap.test('a branch that both sides have moved has diverged', async (t) => {
  const reason = (path) =>
    reasonFor(causeOfConflict({ kind: 'modified', before: file(), after: file() }, path, file()));
  t.match(reason('/p/.git/refs/heads/topic/a'), /^branch 'topic\/a' has diverged/);
  t.equal(reason('/p/.git/logs/refs/heads/main'), 'changed on the host');
});

tap.test('a whole-second ctime may hide a later change', async (t) => {
  t.notOk(mayHaveChangedSince(file({ ctime: 10, ctimeNs: 5 }), 10_500));
  t.ok(mayHaveChangedSince(file({ ctime: 10, ctimeNs: 0 }), 11_500));
  t.notOk(mayHaveChangedSince(file({ ctime: 10, ctimeNs: 0 }), 12_001));
});

tap.test('a time may have been cut to what a filesystem keeps, and no further', async (t) => {
  const wanted = { mtime: 11, mtimeNs: 123_456_789 };
  t.ok(isStoredTime({ mtime: 11, mtimeNs: 123_456_000 }, wanted));
  t.ok(isStoredTime({ mtime: 10, mtimeNs: 0 }, wanted));
  t.notOk(isStoredTime({ mtime: 11, mtimeNs: 123_456_790 }, wanted));
  t.notOk(isStoredTime({ mtime: 14, mtimeNs: 0 }, wanted));
});
