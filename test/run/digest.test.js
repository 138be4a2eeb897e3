import tap from 'tap';
import { digest, MOST_LINES } from '#src/sandbox/attend/digest.js';
import { needsLinux } from '../helpers/users.js';

const skip = needsLinux();
const seen = (kind, ...paths) =>
  paths.map((path) => ({ kind, path: path.replace(/\/$/, ''), isDirectory: path.endsWith('/') }));
const many = (directory, count) =>
  Array.from({ length: count }, (_, index) => `${directory}/${index}/file`);
const lines = (...groups) =>
  digest(groups.flat(), '/p').map(({ kind, subject }) => `${kind} ${subject}`);

tap.test('a few changes are named', { skip }, async (t) => {
  t.strictSame(lines(seen('added', '/p/d/', '/p/d/a', '/p/new\nline'), seen('deleted', '/etc/x')), [
    'deleted /etc/x',
    'added d/',
    'added d/a',
    'added "new\\nline"',
  ]);
});

tap.test('bulk folds up, and what stands beside it does not', { skip }, async (t) => {
  const all = lines(
    seen('added', ...many('/p/node_modules', 4102), '/p/lock', ...many('/home/me/.cache', 20)),
    seen('modified', '/p/package.json'),
  );
  t.strictSame(all, [
    'added 20 in /home/me/.cache/',
    'added lock',
    'added 4,102 in node_modules/',
    'modified package.json',
  ]);
});

tap.test('there are never more than a few lines', { skip }, async (t) => {
  const everywhere = ['added', 'modified', 'deleted'].map((kind) =>
    seen(kind, ...many('/p', 50), ...many('', 50)),
  );
  t.equal(lines(...everywhere).length, MOST_LINES);
  t.strictSame(lines(seen('deleted', ...many('/p', 50))), ['deleted 50 in ./']);
});
