// Empty files and symlinks are compared without reading, so these need no filesystem.
import tap from 'tap';
import { compareChanges } from '#src/tree/model.js';
import { findMoves } from '#src/tree/moves.js';
import { added, deleted, DIRECTORY, emptyFile } from './stats.js';

async function found(changes, keepsInode = () => true) {
  const result = await findMoves({ directory: '/box', changes, times: [] }, keepsInode);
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

tap.test('it keeps its hard links only if it is known to be the same inode', async (t) => {
  const changes = () => [deleted('/p/a', emptyFile({ links: 2 })), added('/p/b')];
  t.equal((await found(changes()))[1], '/p/b added /p/a linked');
  t.equal((await found(changes(), () => false))[1], '/p/b added /p/a');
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
