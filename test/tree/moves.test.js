// Empty files and symlinks are compared without reading, so these need no filesystem.
import tap from 'tap';
import { compareChanges } from '#src/tree/model.js';
import { findMoves } from '#src/tree/moves.js';
import { added, deleted, DIRECTORY, emptyFile } from './stats.js';

async function found(changes) {
  const result = await findMoves({ directory: '/box', changes, times: [] });
  return result
    .sort(compareChanges)
    .map(({ path, kind, origin, movedFrom, linkTo }) =>
      [path, kind, origin ?? movedFrom, linkTo && 'linked'].filter(Boolean).join(' '),
    );
}

tap.test('a file that keeps its size and time has moved', async (t) => {
  t.strictSame(await found([deleted('/p/a'), added('/p/b')]), ['/p/a deleted', '/p/b added /p/a']);
  t.strictSame(await found([deleted('/p/a'), added('/p/b', emptyFile({ mtime: 2 }))]), [
    '/p/a deleted',
    '/p/b added',
  ]);
});

tap.test('a rename carries a file along only if that gives it the right hard links', async (t) => {
  const renamed = (old, next) =>
    found([deleted('/p/d', DIRECTORY), deleted('/p/d/a', old), added('/p/e', DIRECTORY), next]);
  const linked = emptyFile({ links: 2 });
  t.strictSame(await renamed(linked, { ...added('/p/e/a'), linkTo: '/p/d/a' }), [
    '/p/e renamed /p/d',
  ]);
  const replaced = ['/p/e renamed /p/d', '/p/e/a modified /p/d/a'];
  t.strictSame(await renamed(linked, added('/p/e/a')), replaced);
  t.strictSame(await renamed(emptyFile(), added('/p/e/a', linked)), replaced);
});

tap.test(
  'a directory whose files have moved is renamed, with what else happened in it',
  async (t) => {
    const other = (mtime) => emptyFile({ mtime });
    const changes = [
      deleted('/p/d', DIRECTORY),
      ...['kept', 'also'].map((name) => deleted(`/p/d/${name}`)),
      deleted('/p/d/gone', other(5)),
      added('/p/e', DIRECTORY),
      ...['kept', 'also'].map((name) => added(`/p/e/${name}`)),
      added('/p/e/new', other(6)),
    ];
    t.strictSame(await found(changes), [
      '/p/e renamed /p/d',
      '/p/e/gone deleted /p/d/gone',
      '/p/e/new added',
    ]);
  },
);

tap.test('thousands of files with one name, size and time each find their own', async (t) => {
  const tree = (top, change) => [
    change(top, DIRECTORY),
    ...Array.from({ length: 6000 }, (_, n) => [
      change(`${top}/p${n}`, DIRECTORY),
      change(`${top}/p${n}/index.js`),
    ]).flat(),
  ];
  t.strictSame(await found([...tree('/p/old', deleted), ...tree('/p/new', added).reverse()]), [
    '/p/new renamed /p/old',
  ]);
});
