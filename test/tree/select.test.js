import tap from 'tap';
import { narrowTo } from '#src/tree/named.js';
import { atPaths, remainderWithout, select } from '#src/tree/select.js';

const file = { type: 'file' };
const directory = { type: 'directory' };
const added = (path, after = file, more = {}) => ({ path, kind: 'added', after, ...more });
const deleted = (path, before = file) => ({ path, kind: 'deleted', before });
const pathsOf = (changes) => changes.map(({ path }) => path);
const exactly = (path) => (change) => change.path === path;

const CREATION = [added('/p/d', directory), added('/p/d/a'), added('/p/d/b'), added('/p/x')];
const DELETION = [deleted('/p/d', directory), deleted('/p/d/a'), deleted('/p/d/b')];
const MOVE = [added('/p/new', file, { movedFrom: '/p/old' }), deleted('/p/old'), added('/p/x')];
const ROTATION = [
  added('/p/log', directory),
  added('/p/log/a'),
  { path: '/p/log.1', origin: '/p/log', kind: 'renamed', before: directory, after: directory },
];

tap.test('what is wanted brings along what it needs', async (t) => {
  const taking = (changes, path) => pathsOf(select(changes, { wanted: exactly(path) }));
  t.equal(select(CREATION, {}), CREATION);
  t.strictSame(taking(CREATION, '/p/d/a'), ['/p/d', '/p/d/a']);
  t.strictSame(taking(DELETION, '/p/d'), pathsOf(DELETION));
  t.strictSame(taking(DELETION, '/p/d/a'), ['/p/d/a']);
  t.strictSame(taking(MOVE, '/p/old'), ['/p/new', '/p/old']);
  t.strictSame(taking(ROTATION, '/p/log/a'), pathsOf(ROTATION));
});

tap.test('what is unwanted keeps out what needs it', async (t) => {
  const leaving = (changes, path) => pathsOf(select(changes, { unwanted: exactly(path) }));
  t.strictSame(leaving(CREATION, '/p/d'), pathsOf(CREATION), 'but a parent comes along');
  t.strictSame(leaving(DELETION, '/p/d/a'), ['/p/d/b']);
  t.strictSame(leaving(DELETION, '/p/d'), []);
  t.strictSame(leaving(MOVE, '/p/new'), ['/p/x']);
  t.strictSame(leaving(ROTATION, '/p/log.1'), []);
});

tap.test('what is dropped takes along what cannot do without it', async (t) => {
  t.strictSame(pathsOf(remainderWithout(CREATION, exactly('/p/d'))), ['/p/x']);
  t.strictSame(pathsOf(remainderWithout(DELETION, exactly('/p/d/a'))), ['/p/d/b']);
  t.strictSame(pathsOf(remainderWithout(ROTATION, exactly('/p/log'))), ['/p/log.1']);
});

tap.test('a path covers what is below it, by either name', async (t) => {
  const many = Array.from({ length: 9 }, (_, n) => `/q/${n}`);
  for (const others of [[], many]) {
    t.strictSame(pathsOf(CREATION.filter(atPaths(['/p/d', ...others]))), [
      '/p/d',
      '/p/d/a',
      '/p/d/b',
    ]);
    t.strictSame(ROTATION.filter(atPaths(['/p/log', ...others])), ROTATION);
  }
});

tap.test('a path may be named as summary quotes it, and must have a change', async (t) => {
  const changes = [added('/p/a\nb'), added('/p/x')];
  const choice = await narrowTo([String.raw`"/p/a\nb"`], '/p', changes, {});
  t.strictSame(pathsOf(select(changes, choice)), ['/p/a\nb']);
  for (const path of ['y', '', ' '])
    await t.rejects(narrowTo(['x', path], '/p', changes, {}), { code: 'NOT_FOUND' });
});
