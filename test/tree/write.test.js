import * as fs from 'node:fs';
import { join } from 'node:path';
import tap from 'tap';
import { walk } from '#src/base/fs/batch.js';
import { rebase } from '#src/base/paths.js';
import { firstNames, sharedInodeOf, writeTree } from '#src/tree/write.js';
import { Fixture } from '../helpers/fixture.js';

const posix = { skip: process.platform === 'win32' && 'needs modes' };

/** The placements that copy the project to `copy` beside it. */
async function planCopy(t, script) {
  const f = new Fixture(t);
  f.sh(script);
  const copy = join(f.home, 'copy');
  const firstNameOf = firstNames();
  const placements = [];
  await walk([f.project], {}, ({ path, stat }) => {
    const to = rebase(path, f.project, copy);
    placements.push({ path, stat, file: path, to, linkTo: firstNameOf(sharedInodeOf(stat), to) });
  });
  return { f, copy, placements };
}

const TREE = `mkdir -p d/e; seq 600 | xargs touch; echo a > d/a; ln d/a d/e/b; ln -s a d/s
  touch -d 2001-02-03 d/e d; chmod 555 d/e d`;

for (const [how, adapt] of Object.entries({
  'copied': (placement) => placement,
  'made from their stats': (placement) =>
    placement.stat.type === 'directory' ? { ...placement, file: undefined } : placement,
})) {
  tap.test(`a tree comes out as it was, with directories ${how}`, posix, async (t) => {
    const { f, copy, placements } = await planCopy(t, TREE);
    await writeTree(placements.map(adapt).values(), {});
    t.strictSame(f.tree(copy), f.tree());
    const statOf = (name) => fs.statSync(join(copy, name));
    t.equal(statOf('d/a').ino, statOf('d/e/b').ino);
    for (const name of ['d', 'd/e'])
      t.equal(statOf(name).mtimeMs, fs.statSync(f.path(name)).mtimeMs);
  });
}

tap.test('an inexact copy gets the mode and time of its version', posix, async (t) => {
  const { copy, placements } = await planCopy(t, 'echo a > a');
  const [top, file] = placements;
  const stat = { ...file.stat, mode: 0o751, mtime: 1e9, mtimeNs: 0 };
  await writeTree([top, { ...file, stat, isInexact: true }], {});
  const { mode, mtimeMs } = fs.statSync(join(copy, 'a'));
  t.strictSame([mode & 0o7777, mtimeMs], [0o751, 1e12]);
});

tap.test('the target decides what a failure means', posix, async (t) => {
  const { f, copy, placements } = await planCopy(t, 'touch a b c d');
  f.sh('rm b c');
  await t.rejects(writeTree(placements, {}), { code: 'ENOENT' });

  fs.rmSync(copy, { recursive: true });
  const instead = (failed) =>
    failed.path === f.path('b') ? [] : [{ ...failed, file: f.path('a') }];
  await writeTree(placements, { instead });
  t.strictSame(fs.readdirSync(copy).sort(), ['a', 'c', 'd']);
});
